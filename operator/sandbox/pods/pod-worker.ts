import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { V1Container } from '@kubernetes/client-node';
import { messageOf } from '../../kube/client.js';
import { timestamp } from '../api/objects.js';
import { containersOf, type Pod } from '../api/pod-kind.js';
import type { Store } from '../api/store.js';
import type { Layout } from '../folder.js';
import type { AddressPool } from './addresses.js';
import { CannotStart, Container, type ContainerHost, type ContainerStatus } from './container.js';
import type { Images } from './images.js';
import { planLaunch } from './launch.js';
import type { Reaper } from './processes.js';
import { Volumes } from './volumes.js';

/** What the pods of a sandbox share. */
export interface Machine {
  store: Store;
  layout: Layout;
  images: Images;
  addresses: AddressPool;
  reaper: Reaper;
  warn(pod: Pod, reason: string, message: string): void;
  /** Says that a worker's status has changed. */
  changed(): void;
}

/** Runs one pod, from its creation to its deletion. */
export class PodWorker {
  readonly folder: string;
  address?: string;
  /** Whether all its processes have ended for good. */
  idle = false;
  private readonly volumes: Volumes;
  private readonly containers = new Map<string, Container>();
  private readonly startTime: string;
  private graceSeconds = Infinity;

  constructor(
    public pod: Pod,
    private readonly machine: Machine,
  ) {
    const { metadata, spec, status } = pod;
    this.folder = join(machine.layout.pods, metadata.uid);
    this.volumes = new Volumes(machine.store, this.folder, machine.layout.claims);
    this.address = machine.addresses.take(status.podIP);
    this.startTime = status.startTime ?? timestamp();

    const host: ContainerHost = {
      reaper: machine.reaper,
      podName: metadata.name,
      graceSeconds: spec.terminationGracePeriodSeconds!,
      prepare: (container) => this.prepare(container),
      warn: (reason, message) => machine.warn(this.pod, reason, message),
      changed: machine.changed,
    };
    const add = (container: V1Container, policy: string | undefined, statuses: ContainerStatus[] = []) => {
      const earlier = statuses.find(({ name }) => name === container.name);
      this.containers.set(container.name, new Container(container, policy, host, earlier));
    };
    const initPolicy = spec.restartPolicy === 'Never' ? 'Never' : 'OnFailure';
    for (const it of spec.initContainers ?? []) add(it, it.restartPolicy ?? initPolicy, status.initContainerStatuses);
    for (const it of spec.containers) add(it, spec.restartPolicy, status.containerStatuses);
  }

  container(name: string): Container {
    return this.containers.get(name)!;
  }

  async run(): Promise<void> {
    const { initContainers = [], containers } = this.pod.spec;
    const sidecars: Promise<boolean>[] = [];
    let initialized = true;
    for (const { name, restartPolicy } of initContainers) {
      if (initialized && restartPolicy === 'Always') sidecars.push(this.container(name).run());
      else initialized &&= await this.container(name).run();
    }
    if (initialized) await Promise.all(containers.map(({ name }) => this.container(name).run()));
    this.stop(this.pod.spec.terminationGracePeriodSeconds!);
    await Promise.all(sidecars);
    this.idle = true;
    this.machine.changed();
  }

  update(pod: Pod): void {
    this.pod = pod;
    for (const spec of containersOf(pod)) this.container(spec.name).update(spec);
    if (pod.metadata.deletionTimestamp) return this.stop(pod.metadata.deletionGracePeriodSeconds!);
    try {
      this.volumes.refresh(pod);
    } catch {
      // A running container keeps the files that it has. One that is about to start reports the reason.
    }
  }

  stop(graceSeconds: number): void {
    if (graceSeconds >= this.graceSeconds) return;
    this.graceSeconds = graceSeconds;
    for (const container of this.containers.values()) container.stop(graceSeconds);
  }

  status(): Pod['status'] {
    const { spec, status } = this.pod;
    const statusesOf = (list: V1Container[] = []) => list.map(({ name }) => this.container(name).status);
    const succeeded = ({ state }: ContainerStatus) => state?.terminated?.exitCode === 0;
    const hasRun = ({ state, lastState }: ContainerStatus) => !state?.waiting || lastState?.terminated !== undefined;

    const containerStatuses = statusesOf(spec.containers);
    const ready = containerStatuses.every((it) => it.ready);
    const initialized = statusesOf(spec.initContainers?.filter((it) => it.restartPolicy !== 'Always')).every(succeeded);
    const ours = { PodScheduled: true, Initialized: initialized, ContainersReady: ready, Ready: ready };
    const conditions = Object.entries(ours).map(([type, holds]) => {
      const condition = { type, status: holds ? 'True' : 'False', lastTransitionTime: timestamp() };
      return status.conditions?.find((it) => it.type === type && it.status === condition.status) ?? condition;
    });
    const finalPhase = containerStatuses.every(succeeded) ? 'Succeeded' : 'Failed';
    return {
      phase: this.idle ? finalPhase : containerStatuses.every(hasRun) ? 'Running' : 'Pending',
      conditions: [...conditions, ...(status.conditions?.filter(({ type }) => !(type in ours)) ?? [])],
      hostIP: this.address,
      podIP: this.address,
      podIPs: this.address ? [{ ip: this.address }] : undefined,
      startTime: this.startTime,
      initContainerStatuses: spec.initContainers && statusesOf(spec.initContainers),
      containerStatuses,
    };
  }

  private prepare(container: V1Container) {
    const { store, layout, images, addresses, warn } = this.machine;
    const address = (this.address ??= addresses.take());
    if (!address) throw new CannotStart('NoAddress', 'every loopback address of the sandbox is taken');
    const pod = { ...this.pod, status: { ...this.pod.status, podIP: address, hostIP: address } };
    try {
      this.volumes.refresh(pod);
    } catch (error) {
      throw new CannotStart('ContainerCreating', messageOf(error));
    }
    const image = images.find(container.image!);
    if (!image) {
      const advice = `start it with --image ${container.image}=FOLDER to name a folder of programs for this one`;
      throw new CannotStart('ErrImagePull', `the sandbox pulls no images; ${advice}`);
    }
    const home = join(this.folder, 'home', container.name);
    mkdirSync(home, { recursive: true });
    const launch = planLaunch({ store, layout, pod, container, image, volumes: this.volumes, home });
    if (image.standsInFor) {
      const advice = "Apple's clients cannot connect to it; --image runs the real programs";
      warn(pod, 'ImageStandIn', `The built-in engine stands in for ${container.image}. ${advice}.`);
    }
    return { ...launch, address };
  }
}
