import { defineService, jsonMethod } from '../rpc/service.js';
import * as is from '../rpc/shape.js';

/** Transactions a second for one GRV proxy. Absent means no limit. */
export interface Allowance {
  readonly normal?: number;
  readonly batch?: number;
}

export const RatekeeperService = defineService(8, {
  /** The proxy says how many transactions a second it has been starting. */
  allowance: jsonMethod(
    is.object({ proxy: is.whole, started: is.number }),
    is.object<Allowance>({ normal: is.optional(is.number), batch: is.optional(is.number) }),
  ),
});
