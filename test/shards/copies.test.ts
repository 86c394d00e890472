import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { expectBytes, expectOriginals, forgeBlock, makeSet, verified } from './support/sets';

test.each(['a-copy', 'z-copy'])('bad parity with a good checksum is found in %s', async (name) => {
  const set = await makeSet();
  const copy = join(set.folder, name);
  copyFileSync(set.shards[5], copy);
  forgeBlock({ ...set, shards: set.shards.with(5, copy) }, 5, 1);
  const { damage } = await verified([set.folder], true);
  expect(damage.filter(({ source }) => source === copy)).toMatchObject([
    { kind: 'inconsistent', blocks: { stripe: 1, count: 1 } },
  ]);
  await repairFiles([set.folder], {});
  expectBytes(readFileSync(copy), set.originals[5]);
  expectOriginals(set);
});
