import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, temporaryFolder } from '../store/support';

const EXAMPLES = join(ROOT, 'examples');
const outputOf = (name: string, ...args: string[]) =>
  execFileSync(process.execPath, [join(EXAMPLES, name), ...args], { encoding: 'utf8' });

test('every program has a test here', () => {
  expect(readdirSync(EXAMPLES).filter((name) => name.endsWith('.mjs'))).toEqual([
    'back-up-a-folder.mjs',
    'object-server.mjs',
    'rebuild-across-racks.mjs',
    'shards-on-servers.mjs',
  ]);
});

test('shards-on-servers', () => {
  expect(outputOf('shards-on-servers.mjs')).toMatch(
    /^the range is right: true\nfetched 2\d\d KB of 12 MB\nrefilled from 6 MB\nhealthy\n$/,
  );
});

test('rebuild-across-racks', () => {
  expect(outputOf('rebuild-across-racks.mjs')).toMatch(
    /^the block is right: true\n3000\d{3} bytes crossed, in place of 10000000\n$/,
  );
});

test('back-up-a-folder', () => {
  const [folder, ...disks] = [1, 2, 3, 4].map(temporaryFolder);
  for (const name of 'ab') writeFileSync(join(folder, name), name);
  expect(outputOf('back-up-a-folder.mjs', folder, ...disks)).toBe('added 2, mended 0\n');
  rmSync(join(disks[1], 'a.001.shard'));
  writeFileSync(join(folder, 'c'), 'c');
  expect(outputOf('back-up-a-folder.mjs', folder, ...disks)).toBe('added 1, mended 1\n');
});
