// Tests of what users install. They need linux-x64, and the Debian packages that .ci/run names.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/platforms/*.test.ts', 'test/hosts/apps.test.ts'],
    globalSetup: ['test/platforms/pack.ts'],
    // Only there to end a hang: no test asserts on time.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    maxWorkers: 2,
  },
});
