import { execFileSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const MODULE = 'github.com/kubernetes-csi/external-snapshotter/client/v8@v8.2.0';

/** The folder of the real CRDs for VolumeSnapshots, which come as part of a Go module. */
export function fetchSnapshotDefinitions(): string {
  const reply = execFileSync('go', ['mod', 'download', '-json', MODULE], { cwd: tmpdir(), encoding: 'utf8' });
  return join(JSON.parse(reply).Dir, 'config', 'crd');
}
