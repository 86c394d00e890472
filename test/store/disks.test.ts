import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { directoryDisk } from '../../lib/store';
import { expectRejection } from '../support/refusals';
import { chunksOf } from './bytes';
import { diskSuite, namesOn, readBlob } from './disk-suite';
import { MemoryDisk } from './memory-disk';
import { OLD, temporaryFolder } from './support';

diskSuite('directoryDisk', () => directoryDisk(join(temporaryFolder(), 'not', 'yet')));
diskSuite('MemoryDisk', () => new MemoryDisk());

test('a directory that cannot be used is an error, not an empty disk', async () => {
  const path = join(temporaryFolder(), 'file');
  writeFileSync(path, '');
  const disk = directoryDisk(path);
  await expectRejection(namesOn(disk), 'ERR_IO');
  await expectRejection(readBlob(disk, 'a/b'), 'ERR_IO');
  await expectRejection(disk.write('a/b', chunksOf(OLD)), 'ERR_IO');
});

test('a directory keeps foreign files, and no empty folder of its own', async () => {
  const root = temporaryFolder();
  mkdirSync(join(root, 'lost+found'));
  writeFileSync(join(root, 'readme'), '');
  const disk = directoryDisk(root);
  await disk.write('a/b', chunksOf(OLD));
  expect(await namesOn(disk)).toEqual(['a/b']);
  await disk.remove('a/b');
  expect(await disk.clearUnfinished('', Date.now() + 60_000)).toBe(0);
  expect(readdirSync(root).sort()).toEqual(['lost+found', 'readme']);
});
