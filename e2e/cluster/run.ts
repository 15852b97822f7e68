// Usage: run.ts [COMMAND...]
// Runs COMMAND against the cluster that KUBECONFIG names, or else against a throwaway one.
// Without a command it holds a throwaway cluster until Ctrl-C.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildComponents } from './components.js';
import { progress, runInForeground } from './host.js';
import { buildImages } from './images.js';
import { fetchSnapshotDefinitions } from './snapshot-api.js';

const PROGRAMS = 'go buildah mmdebstrap containerd ctr runc ip xtables-legacy-multi openssl unshare setpriv'.split(' ');

function checkMachine(): void {
  const otherwise = 'or set KUBECONFIG to use a cluster of your own (see docs/e2e.md)';
  if (process.platform !== 'linux' || process.getuid?.() !== 0) {
    throw new Error(`the throwaway cluster needs root on Linux. Run it so, ${otherwise}`);
  }
  const missing = PROGRAMS.filter((program) => spawnSync('sh', ['-c', `command -v ${program}`]).status !== 0);
  if (!existsSync('/usr/lib/cni/bridge')) missing.push('the CNI plugins');
  if (missing.length > 0) {
    throw new Error(`the throwaway cluster needs ${missing.join(', ')}. Install what is missing, ${otherwise}`);
  }
}

async function runOnThrowawayCluster(command: string[]): Promise<number> {
  checkMachine();
  const components = buildComponents();
  // The cluster has no route out.
  process.env.E2E_SNAPSHOT_CRDS = fetchSnapshotDefinitions();
  // Ctrl-C also reaches the build, whose failure then leads to the clean-up below.
  process.on('SIGINT', () => {});
  const folder = mkdtempSync(join(tmpdir(), 'fdb-e2e-'));
  try {
    buildImages(folder);
  } catch (error) {
    rmSync(folder, { recursive: true });
    throw error;
  }

  const logs = mkdtempSync(join(tmpdir(), 'fdb-e2e-logs-'));
  const node = [process.execPath, ...process.execArgv, join(import.meta.dirname, 'node.ts'), folder, logs, components];
  // The death signal removes the cluster even when this process is killed outright.
  const isolate = ['--pdeathsig', 'TERM', 'bash', join(import.meta.dirname, 'isolate.sh'), folder];
  const code = await runInForeground('setpriv', [...isolate, ...node, ...command]);
  const interrupted = code === 130;
  if (code === 0 || interrupted) rmSync(logs, { recursive: true });
  else progress(`the cluster is removed; the logs of its components are in ${logs}`);
  return code;
}

const command = process.argv.slice(2);
try {
  process.exitCode =
    process.env.KUBECONFIG && command.length > 0
      ? await runInForeground(command[0], command.slice(1))
      : await runOnThrowawayCluster(command);
} catch (error) {
  progress(error instanceof Error ? error.message : String(error));
  process.exitCode = 1;
}
