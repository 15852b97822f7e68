import type { EventLoop } from '../world/world.js';

const STEPS_PER_TURN = 256;

/** Node.js drains the promise queue after each immediate, and runs a whole batch of them in one turn of its loop. */
export const nodeEventLoop: EventLoop = (step) =>
  new Promise((resolve) => {
    let going = true;
    const stepOnce = () => void (going &&= step());
    const turn = () => {
      if (!going) return resolve();
      for (let i = 0; i < STEPS_PER_TURN; i++) setImmediate(stepOnce);
      setImmediate(turn);
    };
    turn();
  });
