const common = {
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  modulePathIgnorePatterns: ['<rootDir>/dist/', '<rootDir>/.sandbox/'],
};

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
  ],
};
