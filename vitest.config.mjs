import { defineConfig } from 'vitest/config';

// These tests start Node hundreds of times and use no TLS. Extra certificates can triple each start.
delete process.env.NODE_EXTRA_CA_CERTS;

/** They sweep every point of failure, or many seeds. SOAK=only runs just these, and SOAK=too adds them. */
const SOAK_TESTS = [
  'test/cli/kill.test.ts',
  'test/codec/large-codes.test.ts',
  'test/engine/survival.test.ts',
  'test/store/failures.test.ts',
  'test/store/simulation.test.ts',
];
const { SOAK } = process.env;

export default defineConfig({
  test: {
    include: SOAK === 'only' ? SOAK_TESTS : ['test/**/*.test.ts'],
    exclude: ['test/{s3,platforms,hosts}/**', '**/node_modules/**', ...(SOAK ? [] : SOAK_TESTS)],
    // Only there to end a hang: no test asserts on time.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
});
