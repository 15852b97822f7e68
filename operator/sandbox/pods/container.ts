import type { V1Container, V1ContainerState, V1ContainerStatus } from '@kubernetes/client-node';
import { messageOf } from '../../kube/client.js';
import { pause } from '../../kube/time.js';
import { ApiError } from '../api/errors.js';
import { timestamp, type Wire } from '../api/objects.js';
import type { ContainerAccess } from '../api/pod-streams.js';
import type { Launch } from './launch.js';
import { ContainerLog } from './log.js';
import { verdicts, type ProbeTarget } from './probes.js';
import { ProcessScope, signal, type Reaper, type RunningProcess } from './processes.js';

const RETRY_MS = 1000;
const MAX_BACK_OFF_MS = 30_000;
/** How long the last output may take, should a process that left the container's group still hold the pipe. */
const LAST_OUTPUT_MS = 2000;

export type ContainerStatus = Wire<V1ContainerStatus>;

/** A reason why a container cannot start yet. */
export class CannotStart extends Error {
  constructor(
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

/** What a container needs of its pod. */
export interface ContainerHost {
  reaper: Reaper;
  podName: string;
  graceSeconds: number;
  /** Throws CannotStart. */
  prepare(container: V1Container): Launch & { address: string };
  warn(reason: string, message: string): void;
  changed(): void;
}

interface Run {
  scope: ProcessScope;
  main: RunningProcess;
  launch: Launch;
}

/** Keeps one container of a pod running, as its restart policy says. */
export class Container implements ContainerAccess {
  private state: Wire<V1ContainerState> = { waiting: { reason: 'ContainerCreating' } };
  private lastState: Wire<V1ContainerState> = {};
  private starts = 0;
  private ready = false;
  private logs: ContainerLog[] = [];
  private current?: Run;
  private readonly stopping = new AbortController();

  /** `earlier` is its status from before the sandbox last stopped. */
  constructor(
    private spec: V1Container,
    private readonly restartPolicy: string | undefined,
    private readonly host: ContainerHost,
    earlier?: ContainerStatus,
  ) {
    const { running, terminated = running && { exitCode: 255, reason: 'Unknown' } } = earlier?.state ?? {};
    if (!earlier || !(terminated ?? earlier.lastState?.terminated)) return;
    this.starts = earlier.restartCount + 1;
    if (terminated && !this.restartsAfter(terminated.exitCode)) this.state = { terminated };
    else this.lastState = { terminated: terminated ?? earlier.lastState?.terminated };
  }

  get status(): ContainerStatus {
    const { state, lastState, ready, spec } = this;
    const restartCount = Math.max(0, this.starts - 1);
    return {
      name: spec.name,
      image: spec.image!,
      imageID: '',
      state,
      lastState,
      ready,
      started: !!state.running,
      restartCount,
    };
  }

  /** Resolves when the container has ended for good, and says whether it succeeded. */
  async run(): Promise<boolean> {
    const stopping = this.stopping.signal;
    for (let backOffMs = 0; !this.state.terminated && !stopping.aborted;) {
      const launch = this.tryPrepare();
      if (!launch) {
        await pause(RETRY_MS, stopping);
        continue;
      }
      const began = Date.now();
      const terminated = { ...(await this.runOnce(launch)), startedAt: timestamp(began), finishedAt: timestamp() };
      if (stopping.aborted || !this.restartsAfter(terminated.exitCode)) {
        this.enter({ terminated });
        break;
      }
      if (Date.now() - began > MAX_BACK_OFF_MS) backOffMs = 0;
      this.lastState = { terminated };
      this.enter({ waiting: { reason: backOffMs > 0 ? 'CrashLoopBackOff' : 'ContainerCreating' } });
      if (backOffMs > 0)
        this.host.warn('BackOff', `Back-off restarting container ${this.spec.name}; kubectl logs shows why it ends`);
      await pause(backOffMs, stopping);
      backOffMs = Math.min(2 * backOffMs || RETRY_MS, MAX_BACK_OFF_MS);
    }
    return this.state.terminated?.exitCode === 0;
  }

  /** The image is the one thing that an edit of the pod can change. */
  update(spec: V1Container): void {
    if (spec.image !== this.spec.image) this.terminate(this.host.graceSeconds);
    this.spec = spec;
  }

  /** May be called again with a shorter time. */
  stop(graceSeconds: number): void {
    this.stopping.abort();
    this.terminate(graceSeconds);
  }

  log(previous: boolean): ContainerLog {
    // While it waits to be restarted, the last run is also the previous one.
    const log = this.logs.at(previous && !this.state.waiting ? -2 : -1);
    if (log) return log;
    throw this.refuse(previous ? 'has no previous run' : `is waiting to start: ${this.state.waiting?.reason}`);
  }

  prepareExec(): ReturnType<ContainerAccess['prepareExec']> {
    if (!this.current) throw this.refuse('is not running');
    const { scope, launch } = this.current;
    return (command, io) => scope.start(launch.other(command), io);
  }

  private refuse(why: string): ApiError {
    return new ApiError('BadRequest', `container "${this.spec.name}" in pod "${this.host.podName}" ${why}`);
  }

  private restartsAfter(exitCode: number): boolean {
    return this.restartPolicy === 'Always' || (this.restartPolicy === 'OnFailure' && exitCode !== 0);
  }

  private enter(state: Wire<V1ContainerState>, ready = false): void {
    this.state = state;
    this.ready = ready;
    this.host.changed();
  }

  private tryPrepare(): (Launch & { address: string }) | undefined {
    try {
      return this.host.prepare(this.spec);
    } catch (error) {
      const waiting = {
        reason: error instanceof CannotStart ? error.reason : 'CreateContainerConfigError',
        message: messageOf(error),
      };
      if (waiting.message === this.state.waiting?.message) return undefined;
      this.host.warn(waiting.reason === 'ContainerCreating' ? 'FailedMount' : 'Failed', waiting.message);
      this.enter({ waiting });
      return undefined;
    }
  }

  private async runOnce(launch: Launch & { address: string }) {
    const scope = new ProcessScope(this.host.reaper);
    const log = new ContainerLog();
    const over = new AbortController();
    this.logs = [...this.logs.slice(-1), log];
    this.starts++;
    try {
      const main = await scope.start(launch.main, { stdout: log.writer(), stderr: log.writer() });
      if (!this.spec.stdin) main.endInput();
      this.current = { scope, main, launch };
      if (this.stopping.signal.aborted) scope.close();
      this.enter({ running: { startedAt: timestamp() } });
      void this.probe(this.probeTarget(launch.address), over.signal);

      const exitCode = await main.exited;
      this.current = undefined;
      scope.close();
      await Promise.race([main.ended, pause(LAST_OUTPUT_MS, over.signal)]);
      return { exitCode, reason: exitCode === 0 ? 'Completed' : 'Error' };
    } catch (error) {
      this.host.warn('Failed', messageOf(error));
      return { exitCode: 128, reason: 'StartError', message: messageOf(error) };
    } finally {
      over.abort();
      log.end();
    }
  }

  private terminate(graceSeconds: number): void {
    if (!this.current) return;
    const { main, scope } = this.current;
    signal(main.pid, 'SIGTERM');
    const timer = setTimeout(() => scope.close(), Math.min(graceSeconds * 1000, 2 ** 31 - 1));
    void main.exited.then(() => clearTimeout(timer));
  }

  private probeTarget(address: string): ProbeTarget {
    const run = async (command: string[], timeout: AbortSignal) => {
      const child = await this.prepareExec()(command, { stdout() {}, stderr() {} });
      const kill = () => signal(-child.pid, 'SIGKILL');
      timeout.addEventListener('abort', kill);
      child.endInput();
      return child.exited.finally(() => timeout.removeEventListener('abort', kill));
    };
    return { address, ports: this.spec.ports, run };
  }

  private async probe(target: ProbeTarget, over: AbortSignal): Promise<void> {
    const { startupProbe, readinessProbe, livenessProbe } = this.spec;
    const restart = (probe: string) => {
      this.host.warn('Unhealthy', `${probe} probe failed`);
      this.terminate(this.host.graceSeconds);
    };
    if (startupProbe) {
      const { done, value: passed } = await verdicts(startupProbe, target, over).next();
      if (done) return;
      if (!passed) return restart('Startup');
    }
    const watchReadiness = async () => {
      for await (const ready of readinessProbe ? verdicts(readinessProbe, target, over) : [true]) {
        if (this.state.running) this.enter(this.state, ready);
      }
    };
    const watchLiveness = async () => {
      for await (const alive of livenessProbe ? verdicts(livenessProbe, target, over) : [])
        if (!alive) restart('Liveness');
    };
    await Promise.all([watchReadiness(), watchLiveness()]);
  }
}
