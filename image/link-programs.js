// Runs while the image is built: puts each program of package.json in /usr/bin, behind launch.sh.
import { chmodSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

const root = import.meta.dirname;
const { name, bin } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const launcher = join(root, 'launch.sh');

chmodSync(launcher, 0o755);
mkdirSync(join(root, 'bin'));
for (const [program, script] of Object.entries(bin)) {
  symlinkSync(join(root, script), join(root, 'bin', program));
  symlinkSync(launcher, join('/usr/bin', program));
}

// A script in any folder of the image can then import 'fdb-operator/client'.
mkdirSync('/node_modules', { recursive: true });
symlinkSync(root, join('/node_modules', name));
