// A directory's calls, as the addon makes them and as Node does.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { requireAddon } from '../../lib/engine/loader';
import { directoryDisk } from '../../lib/store';
import { expectRejection } from '../support/refusals';
import { chunksOf } from './bytes';
import { diskSuite, namesOn } from './disk-suite';
import { NEW, OLD, temporaryFolder } from './support';

const addon = requireAddon();
const { startFileCalls } = addon;

describe.each([
  ['the addon', startFileCalls],
  ['Node', undefined],
])('made by %s', (maker, start) => {
  beforeAll(() => void Object.assign(addon, { startFileCalls: start }));
  afterAll(() => void Object.assign(addon, { startFileCalls }));
  if (maker === 'Node') diskSuite('directoryDisk', () => directoryDisk(temporaryFolder()));

  test('a listing that shares a call is never older than its own start', async () => {
    const root = temporaryFolder();
    const disk = directoryDisk(root);
    await disk.write('a/0', chunksOf(OLD));
    const listings = [];
    for (let count = 1; count < 200; count++) {
      writeFileSync(join(root, 'a', `${count}`), '');
      listings.push(namesOn(disk, 'a/').then((names) => names.includes(`a/${count}`)));
      if (count % 3 === 0) await new Promise(setImmediate);
    }
    expect(await Promise.all(listings)).not.toContain(false);
  });

  test('a file that is closed never gives the bytes of the next one', async () => {
    const disk = directoryDisk(temporaryFolder());
    await disk.write('a/old', chunksOf(OLD));
    await disk.write('a/new', chunksOf(NEW));
    const file = await disk.open('a/old');
    const reads = Array.from({ length: 200 }, () => file.read(0, 1000));
    const [, , next] = await Promise.all([file.close(), file.close(), disk.open('a/new')]);
    for (const bytes of await Promise.all(reads)) expect(OLD.equals(bytes)).toBe(true);
    await expectRejection(file.read(0, 1), 'ERR_IO', /closed/);
    expect(NEW.equals(await next.read(0, 1000))).toBe(true);
    await next.close();
  });

  test('a path with a zero byte is refused, and not cut short', async () => {
    const root = temporaryFolder();
    await expectRejection(directoryDisk(`${root}/a\0b`).write('a/b', chunksOf(OLD)), 'ERR_IO');
    await expectRejection(namesOn(directoryDisk(`${root}\0b`)), 'ERR_IO');
    expect(readdirSync(root)).toEqual([]);
  });

  test('a root may have any name', async () => {
    const root = join(temporaryFolder(), 'é 😀');
    await directoryDisk(root).write('a/b', chunksOf(OLD, 7));
    expect(readFileSync(join(root, 'a', 'b'))).toEqual(OLD);
  });
});

test.runIf(startFileCalls)('the addon refuses what is no call', () => {
  for (const call of [[], [99, 'a'], [2, 0, 'no bytes', 0], [0, 5], [3], 7])
    expect(() => startFileCalls?.([call]), `${call}`).toThrow();
});
