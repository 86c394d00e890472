// The frameworks, whose builds are too slow for .ci/run. The platform tests include the other hosts.
import { defineConfig } from 'vitest/config';
import platforms from '../platforms/vitest.config.mjs';

export default defineConfig({
  ...platforms,
  test: { ...platforms.test, include: ['test/hosts/frameworks.test.ts'] },
});
