// Joins each program and its libraries into a few files under dist/bin. Node.js starts those about three times as
// fast as the hundreds of modules that they are made of, and the operator starts programs all day.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '..');
const outdir = join(root, 'dist', 'bin');

const PROGRAMS = [
  'operator/fdb-operator.ts',
  'operator/plugin/kubectl-fdb.ts',
  'server/worker/fdbserver.ts',
  'server/monitor/fdbmonitor.ts',
  'server/cli/fdbcli.ts',
  'server/backup/fdbbackup.ts',
  'server/backup/fdbrestore.ts',
  'server/backup/backup_agent.ts',
  'server/snapshot/fdbsnapshot.ts',
  'server/dr/fdbdr.ts',
  'server/dr/dr_agent.ts',
];

/** Libraries with native code, which they look for beside their own files. */
const NATIVE = ['level', '@lydell/node-pty', 'bufferutil', 'utf-8-validate'];

const smallKubeConfig = {
  name: 'small KubeConfig',
  setup({ onResolve }) {
    const path = join(import.meta.dirname, 'kube-config-parts.js');
    onResolve({ filter: /^\.\/gen\/index\.js$/ }, ({ importer }) =>
      importer.endsWith(join('client-node', 'dist', 'config.js')) ? { path } : undefined,
    );
  },
};

/** esbuild's chunk of a CommonJS library has only a default export. This gives `import()` the names that Node.js does. */
const lazyLibraries = {
  name: 'lazy libraries',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^./]/ }, ({ kind, importer, path }) =>
      kind === 'dynamic-import' && importer.endsWith('.ts') && !isBuiltin(path) && !NATIVE.includes(path)
        ? { path, namespace: 'lazy' }
        : undefined,
    );
    onLoad({ filter: /./, namespace: 'lazy' }, async ({ path }) => {
      const names = Object.keys(await import(path)).filter((name) => /^[a-z]\w*$/i.test(name));
      return { contents: `export { ${names} } from '${path}';`, resolveDir: root };
    });
  },
};

const { outputFiles, metafile } = await build({
  absWorkingDir: root,
  entryPoints: PROGRAMS,
  entryNames: '[name]',
  outdir,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external: NATIVE,
  plugins: [smallKubeConfig, lazyLibraries],
  // For the libraries that are CommonJS.
  banner: {
    js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
  },
  define: { __filename: 'import.meta.filename', __dirname: 'import.meta.dirname' },
  metafile: true,
  write: false,
});

for (const [importer, { imports }] of Object.entries(metafile.inputs)) {
  const lazy = imports.find(({ kind, path }) => kind === 'dynamic-import' && metafile.inputs[path]?.format === 'cjs');
  if (lazy) throw new Error(`${importer} would get no named exports from its import() of ${lazy.path}`);
}

// Programs may be starting from this folder, so a file that has not changed is left alone.
mkdirSync(outdir, { recursive: true });
const outdated = new Set(readdirSync(outdir).map((name) => join(outdir, name)));
for (const { path, contents, text } of outputFiles) {
  outdated.delete(path);
  if (existsSync(path) && readFileSync(path).equals(contents)) continue;
  writeFileSync(path, contents, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}
for (const path of outdated) rmSync(path);
