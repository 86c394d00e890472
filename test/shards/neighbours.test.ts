// One set's encode or repair must not harm, or quietly double, another in the same folders.
import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeFile } from '../../lib/shards/files/encode-file';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { verifyFiles } from '../../lib/shards/files/verify-files';
import { edit, makeSet, noise, SECTOR } from './support/sets';

test.each([
  { force: false, hasDescriptors: false },
  { force: true, hasDescriptors: false },
  { force: true, hasDescriptors: true },
])(
  "repair keeps another set's last spare under this set's name: %j",
  async ({ force, hasDescriptors }) => {
    const { source, folder, shards } = await makeSet();
    const other = await encodeFile(source, [folder], { name: 'other', blockSize: SECTOR });
    for (const path of other.shards.slice(0, 2)) rmSync(path);
    renameSync(other.shards[2], shards[0]);
    if (!hasDescriptors)
      edit(shards[0], (bytes) => bytes.fill(0, 0, SECTOR).fill(0, bytes.length - 2 * SECTOR));

    await repairFiles([folder], { force, name: 'data' });
    await repairFiles([folder], { force });
    const { sets } = await verifyFiles([folder], { deep: true });
    expect(sets.map(({ health }) => health)).toEqual(['healthy', 'healthy']);
  },
);

test('encode into the same folders in another order replaces the set only by force', async () => {
  const { root, source } = await makeSet(noise(10));
  const [a, b, c] = ['a', 'b', 'c'].map((name) => join(root, name));
  await encodeFile(source, [a, b, c], {});
  await expect(encodeFile(source, [b, c, a], {})).rejects.toMatchObject({ code: 'ERR_EXISTS' });
  const { id } = await encodeFile(source, [b, c, a], { force: true });
  expect((await verifyFiles([a, b, c], {})).sets).toMatchObject([{ id, health: 'healthy' }]);
  expect([a, b, c].flatMap((folder) => readdirSync(folder))).toHaveLength(6);
});

test('encode warns of a folder that gets no shard, and does not make it', async () => {
  const { root, source } = await makeSet(noise(10));
  const folders = [...'abcdefg'].map((name) => join(root, name));
  const warnings: string[] = [];
  await encodeFile(source, folders, { onWarning: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringContaining(`none goes to ${folders[6]}`)]);
  expect(existsSync(folders[6])).toBe(false);
});
