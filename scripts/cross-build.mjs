// Builds the linux-arm64 prebuild where the cross compiler is installed. Run setup.mjs first.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { addonPath, buildAddon } from '../dist/cli/build-addon.js';
import { isStale, root } from './staleness.mjs';

const platform = 'linux-arm64';
const [CC, CXX] = ['aarch64-linux-gnu-gcc', 'aarch64-linux-gnu-g++'];
const binary = addonPath(platform);

if (isStale(binary, 'native', 'binding.gyp')) {
  if (spawnSync(CXX, ['--version']).status === 0) {
    console.error(`Compiling the native addon for ${platform}...`);
    const flags = ['--arch=arm64', ...(process.env.CI ? ['--', '-Dwerror=1'] : [])];
    buildAddon({ folder: root, platform, flags, env: { ...process.env, CC, CXX } });
  } else if (existsSync(binary)) {
    console.error(`${binary} is out of date; delete it, or install ${CXX}.`);
    process.exitCode = 1;
  } else {
    console.error(`${CXX} is not installed, so there will be no ${platform} binary.`);
  }
}
