import type { Service } from '../rpc/service.js';
import { CommitProxyService, GrvProxyService, ResolverService, SequencerService } from './commit.js';
import { ControllerService } from './controller.js';
import { CoordinatorService } from './coordinator.js';
import { LogService } from './log.js';
import { RatekeeperService } from './ratekeeper.js';
import { DistributorService, ImageService } from './snapshot.js';
import { StorageService } from './storage.js';
import { WorkerService } from './worker.js';

export const SERVICES: readonly Service[] = [
  CoordinatorService,
  ControllerService,
  CommitProxyService,
  GrvProxyService,
  SequencerService,
  ResolverService,
  LogService,
  StorageService,
  RatekeeperService,
  WorkerService,
  ImageService,
  DistributorService,
];
