const common = {
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: {
    // Tests load the Kubernetes library without its 900 generated files, as the built programs do.
    '^\\./gen/index\\.js$': '<rootDir>/build/kube-config-parts.js',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  modulePathIgnorePatterns: ['<rootDir>/dist/', '<rootDir>/.sandbox/'],
};

/** The scenarios that run on Apple's programs too, with those that are for them alone. */
const onApple = [
  'scenarios/cluster.test.ts',
  'scenarios/slow/changes.test.ts',
  'scenarios/slow/replication.test.ts',
  'scenarios/slow/tls.test.ts',
  'apple/scenarios/*.test.ts',
].map((path) => `<rootDir>/e2e/${path}`);

export default {
  testTimeout: 120_000,
  maxWorkers: 2,
  projects: [
    {
      ...common,
      displayName: 'default',
      testMatch: ['<rootDir>/{operator,server}/**/*.test.ts', '<rootDir>/e2e/{scenarios,local}/**/*.test.ts'],
      testPathIgnorePatterns: ['/node_modules/', '<rootDir>/e2e/scenarios/slow/'],
    },
    { ...common, displayName: 'recordings', testMatch: ['<rootDir>/e2e/recordings/**/*.test.ts'] },
    { ...common, displayName: 'slow', testMatch: ['<rootDir>/e2e/{slow,scenarios/slow}/**/*.test.ts'] },
    { ...common, displayName: 'package', testMatch: ['<rootDir>/e2e/package/**/*.test.ts'] },
    {
      ...common,
      displayName: 'kubernetes',
      globals: { ON_KUBERNETES: true },
      testMatch: ['<rootDir>/e2e/{scenarios,kubernetes}/**/*.test.ts'],
    },
    {
      ...common,
      displayName: 'apple',
      globals: { ON_APPLE: true },
      testMatch: [...onApple, '<rootDir>/e2e/apple/*.test.ts'],
    },
    {
      ...common,
      displayName: 'apple-kubernetes',
      globals: { ON_APPLE: true, ON_KUBERNETES: true },
      testMatch: [...onApple, '<rootDir>/e2e/kubernetes/snapshots.test.ts'],
    },
  ],
};
