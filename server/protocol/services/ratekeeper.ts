import { defineService, jsonMethod } from '../rpc/service.js';

/** Transactions a second for one GRV proxy. Absent means no limit. */
export interface Allowance {
  readonly normal?: number;
  readonly batch?: number;
}

export const RatekeeperService = defineService(8, {
  /** The proxy says how many transactions a second it has been starting. */
  allowance: jsonMethod<{ proxy: number; started: number }, Allowance>(),
});
