import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { listLive } from '../cluster/observe.js';
import { hasCode, messageOf } from '../kube/client.js';
import { BACKUP, POD, VOLUME } from '../kube/kinds.js';
import { overviewOf, type Overview } from './overview.js';
import { overviewText } from './overview-text.js';
import { takeReading } from './reading.js';
import { Session } from './session.js';

const WATCH_INTERVAL_MS = 2000;
const CLEAR_SCREEN = '\x1b[H\x1b[2J';

export function statusCommand(): Command {
  return new Command('status')
    .description('show zones, processes, roles, data movement and backups at a glance')
    .argument('[cluster]', 'default: the only one in the namespace')
    .option('-w, --watch', 'show it afresh every 2 seconds, until Ctrl-C')
    .action(async (name: string | undefined, { watch }: { watch?: boolean }, command: Command) => {
      const session = Session.open(command);
      const overview = await observe(session, name);
      if (watch) await keepShowing(session, overview);
      else session.print(overview, overviewText(overview));
    });
}

async function observe(session: Session, name: string | undefined): Promise<Overview> {
  const cluster = await session.cluster(name);
  const [pods, volumes] = await Promise.all([
    listLive(session.client, POD, cluster),
    listLive(session.client, VOLUME, cluster),
  ]);
  const backups = await session.list(BACKUP).catch((error) => {
    if (!hasCode(error, 403)) throw error;
    return undefined;
  });
  return overviewOf({ cluster, pods, volumes, backups, reading: await takeReading(session, pods) });
}

/** A watch is most wanted during trouble, so no failure ends it. */
async function keepShowing(session: Session, first: Overview): Promise<never> {
  const redraw = process.stdout.isTTY && !session.flags.output;
  for (let overview: Overview | undefined = first; ;) {
    try {
      overview ??= await observe(session, first.name);
      const frame = `${redraw ? CLEAR_SCREEN : ''}${new Date().toTimeString().slice(0, 8)}\n${overviewText(overview)}\n`;
      session.print(overview, frame);
    } catch (error) {
      process.stderr.write(`${redraw ? CLEAR_SCREEN : ''}error: ${messageOf(error)}; trying again\n`);
    }
    overview = undefined;
    await sleep(WATCH_INTERVAL_MS);
  }
}
