// What Linux says a process uses.
import { readFileSync } from 'node:fs';

/** The unit of the times in /proc. */
const TICKS_PER_SECOND = 100;

/** `VmRSS` is all that is resident, and `VmHWM` its peak. `RssAnon` leaves out mapped files, which Linux can drop. */
export type MemoryFigure = 'VmRSS' | 'VmHWM' | 'RssAnon';

export function megabytesOf(pid: number, figure: MemoryFigure): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return (Number(new RegExp(`^${figure}:\\s*(\\d+)`, 'm').exec(status)[1]) * 1024) / 1e6;
}

export function cpuSecondsOf(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}
