import js from '@eslint/js';
import tseslint from 'typescript-eslint';

const tests = ['**/*.test.ts', '**/testing/**', 'e2e/**'];
const roles = ['coordinator', 'controller', 'commit', 'log', 'storage', 'distribution'];
const tools = ['cli', 'monitor', 'backup', 'dr', 'snapshot'];

/** The files of the engine that may touch the world directly: the Node.js runtime and the programs' entry points. */
const hostFiles = [
  'server/runtime/node/**',
  'server/monitor/**',
  'server/cli/**',
  'server/snapshot/**',
  'server/backup/host/**',
  'server/backup/{fdbbackup,fdbrestore,backup_agent}.ts',
  'server/dr/host/**',
  'server/dr/{fdbdr,dr_agent}.ts',
  'server/client/find-cluster-file.ts',
  'server/client/api/connection.ts',
  'server/worker/fdbserver.ts',
  'server/worker/host/**',
  'server/simulation/host/**',
];

const throughRuntime = 'Go through server/runtime, so that the simulator can run this code.';
const worldModules = {
  regex:
    '^((node:)?(fs|net|tls|dns|dgram|https?|os|timers|crypto|child_process|worker_threads|perf_hooks|process)(/.*)?|ws|level)$|/runtime/node/',
  message: throughRuntime,
};
const worldGlobals = ['Date', 'setTimeout', 'setInterval', 'setImmediate', 'performance', 'process', 'crypto', 'fetch'];

const folders = (names) => ({
  regex: `^(\\.\\./)+(${names.join('|')})/`,
  message: 'Imports point one way: tools → client → protocol → runtime, and roles never import each other.',
});

/** What each folder of the engine may not import. */
const above = ['worker', 'simulation', 'operator'];
const forbidden = {
  runtime: ['protocol', 'client', ...roles, ...tools, ...above],
  protocol: ['client', ...roles, ...tools, ...above],
  client: [...roles, ...tools, ...above],
  ...Object.fromEntries(roles.map((role) => [role, [...roles, ...tools, ...above]])),
  ...Object.fromEntries(tools.map((tool) => [tool, [...roles, ...above]])),
  worker: [...tools, 'operator'],
  simulation: ['operator'],
};

const engineRules = Object.entries(forbidden).flatMap(([folder, names]) => [
  {
    files: [`server/${folder}/**`],
    ignores: tests,
    rules: { 'no-restricted-imports': ['error', { patterns: [folders(names)] }] },
  },
  {
    files: [`server/${folder}/**`],
    ignores: [...tests, ...hostFiles],
    rules: {
      'no-restricted-imports': ['error', { patterns: [folders(names), worldModules] }],
      'no-restricted-globals': ['error', ...worldGlobals.map((name) => ({ name, message: throughRuntime }))],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random', message: throughRuntime }],
    },
  },
]);

const engineInternals = {
  regex:
    '/server/(?!(protocol/(cluster-file|address|release|system-keys|versions)|runtime/(text|peer-rules|node/tls/fields)|backup/(container/url|host/timestamp))\\.js$)',
  message: 'The operator takes only pure formats from the engine.',
};
const sandbox = { regex: '(^|/)sandbox/', message: 'Only the command line imports the sandbox.' };
const wholeKubernetesLibrary = {
  name: '@kubernetes/client-node',
  allowTypeImports: true,
  message: 'It is slow to load. Import one of its modules.',
};

export default tseslint.config(
  { ignores: ['dist/', '.sandbox/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['{operator,server}/**/*.ts'],
    ignores: tests,
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/await-thenable': 'error',
    },
  },
  {
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', { paths: [wholeKubernetesLibrary] }],
      eqeqeq: ['error', 'smart'],
      // The type checker and Node.js itself report undefined names.
      'no-undef': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  engineRules,
  {
    files: ['operator/**'],
    ignores: tests,
    rules: { 'no-restricted-imports': ['error', { patterns: [engineInternals, sandbox] }] },
  },
  {
    files: ['operator/fdb-operator.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns: [engineInternals] }] },
  },
);
