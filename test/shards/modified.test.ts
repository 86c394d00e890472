import { statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeFile } from '../../lib/shards/files/decode-file';
import { encodeFile } from '../../lib/shards/files/encode-file';
import { makeSet, noise } from './support/sets';

test.each([
  0,
  1_700_000_000.123 + 5e-7,
  1_700_000_000.001 + 5e-7,
  1_234_567_890.654321 + 5e-7,
  new Date(-86_400_000),
])('decode restores the modification time %s to the microsecond', async (time) => {
  const { root, source, folder } = await makeSet(noise(9));
  utimesSync(source, time, time);
  await encodeFile(source, [folder], { force: true });
  await decodeFile([folder], join(root, 'out'), {});
  const timeOf = (path: string): bigint => statSync(path, { bigint: true }).mtimeNs / 1000n;
  expect(timeOf(join(root, 'out'))).toBe(timeOf(source));
});
