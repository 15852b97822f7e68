// All that the engine may ask of the world. `node/` implements it for real and `simulation/` in virtual time.
// Durations are in milliseconds everywhere. No callback is ever called from inside the call that registered it.
import type { Bytes, KeyRange, Row } from './bytes.js';

export interface Runtime {
  readonly clock: Clock;
  readonly random: Random;
  readonly network: Network;
  readonly disk: Disk;
  readonly trace: Trace;
  readonly system: System;
  /** True now and then in simulation, to force a legal but unusual choice. Always false otherwise. */
  force(choice: string): boolean;
  /** Marks a rare path, so that a sweep of simulations can report those that it never took. */
  reached(path: string): void;
}

export interface Clock {
  /** Never goes back. Its origin means nothing, and differs between processes. */
  now(): number;
  /** Since the Unix epoch. For display and expiry dates, never for safety. */
  wallTime(): number;
  /** Returns the function that cancels the timer. */
  setTimer(delay: number, callback: () => void): () => void;
  /** Calls back once the input that is ready now has been handled, which is the moment to send a batch. */
  defer(callback: () => void): void;
}

export interface Random {
  /** In [0, 1), with 53 random bits. */
  float(): number;
}

/** Addresses are spelled as in a cluster file. Failures are `NetworkFault`s. */
export interface Network {
  listen(address: string, accept: (connection: Connection) => void): Promise<{ close(): void }>;
  /** Looks a DNS name up anew each time. May never settle if the host does not answer. */
  connect(address: string): Promise<Connection>;
}

/** Delivers whole frames, in order, until it closes. A broken link may stay silent instead of closing. */
export interface Connection {
  readonly remoteAddress: string;
  /** Frames that arrive before this call are kept for it. `closed` is not called after our own `close`. */
  receive(frame: (frame: Buffer) => void, closed: () => void): void;
  /** Takes ownership of the frame. Does nothing once closed. */
  send(frame: Buffer): void;
  /** What was sent but has not left this process, because the peer or the link is slow. */
  readonly queuedBytes: number;
  /** Calls back once, when nothing is queued any more. Call it only while something is. */
  whenSent(callback: () => void): void;
  /** Stops reading, so that the peer's queue grows instead of ours. Frames already read may still arrive. */
  pause(): void;
  resume(): void;
  /** Frames already sent are still delivered if the link allows. */
  close(): void;
}

/** Paths are joined with `/`. Failures are `DiskFault`s. */
export interface Disk {
  /** The names in a folder, sorted. */
  list(folder: string): Promise<string[]>;
  /** Undefined if there is no such file. */
  read(path: string): Promise<Buffer | undefined>;
  /** Atomic and durable: after a crash the file holds either its old or its new contents. */
  replace(path: string, data: Buffer): Promise<void>;
  /** Durable, as are its missing parents. */
  makeFolder(path: string): Promise<void>;
  /** Durably gives a second name to a file that will not be written again. */
  link(path: string, newPath: string): Promise<void>;
  /** Durably removes a file, a folder or a store, if it exists. */
  remove(path: string): Promise<void>;
  /** Opens a file, creating it if needed, and cuts it to `length`. Its name and those bytes are durable on return. */
  openForAppend(path: string, length: number): Promise<AppendFile>;
  /** Opens the `ssd` engine's store, from its image or anew if needed. Rejects with `Damaged` or `UnknownFormat`. */
  openStore(path: string): Promise<Store>;
  space(folder: string): Promise<DiskSpace>;
}

export interface DiskSpace {
  readonly freeBytes: number;
  readonly totalBytes: number;
}

/** What may follow the data in a file that is open for appending, or was at a crash. */
export const SPARE_BYTE = 0xff;

/** One call at a time. A crash may lose, cut or garble whatever was appended since the last `sync`, and nothing else. */
export interface AppendFile {
  append(data: Buffer): Promise<void>;
  sync(): Promise<void>;
  close(): Promise<void>;
}

/** A sorted, durable map. Reads throw `Damaged` rather than give a wrong answer. */
export interface Store {
  get(key: Bytes): Bytes | undefined;
  /** Sees every commit that completed before the call, and perhaps parts of later ones. */
  readRange(range: KeyRange, limits: RangeLimits): Promise<RangeResult>;
  /** One at a time. Durable on return, and whole or absent after a crash; reads may see parts of it until then. */
  commit(batch: StoreBatch): Promise<void>;
  /** Puts plain, durable files in `folder` that open as the store did after some commit, no earlier than the call. */
  writeImage(folder: string): Promise<void>;
  diskBytes(): Promise<number>;
  /** Waits for the calls under way. */
  close(): Promise<void>;
}

export interface RangeLimits {
  /** At least 1. */
  readonly rows: number;
  /** Reading stops after the row with which the keys and values reach this size. */
  readonly bytes: number;
  readonly reverse: boolean;
}

export interface RangeResult {
  readonly rows: readonly Row[];
  /** The range may hold further rows. Never true when `rows` is empty. */
  readonly more: boolean;
}

/** A key to set, or to remove if the value is undefined. */
export type Change = readonly [key: Bytes, value: Bytes | undefined];

/** The ranges are cleared first. No key is written twice. */
export interface StoreBatch {
  readonly clears: readonly KeyRange[];
  readonly writes: readonly Change[];
}

export type TraceDetails = Readonly<Record<string, string | number | boolean | undefined>>;

/** `error` is for bugs alone, and fails a simulation. What a fault can cause is a `warn`. */
export interface Trace {
  info(event: string, details?: TraceDetails): void;
  warn(event: string, details?: TraceDetails): void;
  error(event: string, details?: TraceDetails): void;
}

export interface System {
  usage(): ProcessUsage;
  /** Ends this process as abruptly as a kill; whatever supervises it starts it again. */
  exit(code: number): void;
  /** A client's timers and sockets do not keep its program running. This does, until the result is called. */
  keepAlive(): () => void;
  /** Runs a program without a shell. `ended` hears why it failed, if it did. The result kills it and its children. */
  run(program: string, args: readonly string[], ended: (failure: string | undefined) => void): () => void;
}

export interface ProcessUsage {
  readonly cpuSeconds: number;
  readonly residentBytes: number;
  readonly machineTotalBytes: number;
  readonly machineFreeBytes: number;
  /** Summed over the machine's cores, since it started. */
  readonly machineBusySeconds: number;
  readonly machineTotalSeconds: number;
}
