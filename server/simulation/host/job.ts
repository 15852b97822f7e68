// A child process of a sweep: answers each seed that it is sent with the result.
import { runSeed } from './seed.js';

process.on(
  'message',
  (seed: number) => void runSeed(seed).then((result) => process.connected && process.send!(result)),
);
process.on('disconnect', () => process.exit());
