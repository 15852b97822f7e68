import type { Mishap, Stage } from '../stage.js';
import type { Volume } from '../world/volume.js';
import { aim, announce, linger } from './aim.js';

/** `change` returns what undoes it. */
async function afflict(stage: Stage, name: string, change: (volume: Volume) => () => void): Promise<void> {
  const victims = await aim(stage);
  announce(stage, name, victims);
  const cures = victims.map(({ machine }) => change(machine.volume));
  stage.tempo.rush(30);
  await linger(stage, 300, 8000);
  for (const cure of cures) cure();
}

export const slowDisks: Mishap = (stage) =>
  afflict(stage, 'slow disks', (volume) => {
    const delay = stage.dice.spread(20, 1000);
    volume.latency += delay;
    return () => (volume.latency -= delay);
  });

/** Either so full that writes fail, or just enough for the ratekeeper to stop them. */
export const fullDisks: Mishap = (stage) =>
  afflict(stage, 'full disks', (volume) => {
    const left = stage.dice.one([0, stage.dice.int(0, 5000), stage.cluster.knobs.minAvailableSpace / 2]);
    const taken = Math.max(0, volume.space.freeBytes - left);
    volume.foreignBytes += taken;
    return () => (volume.foreignBytes -= taken);
  });

export const failingDisks: Mishap = (stage) =>
  afflict(stage, 'failing disks', (volume) => {
    volume.errorRate = stage.dice.spread(0.02, 0.5);
    return () => (volume.errorRate = 0);
  });
