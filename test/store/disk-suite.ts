// What every Disk must do.
import { describe, expect, test } from 'vitest';
import type { Disk } from '../../lib/store/backends/disk';
import { expectRejection } from '../support/refusals';
import { all, bytesOf, chunksOf, expectBytes, gate } from './bytes';

export async function readBlob(disk: Disk, name: string, position = 0, length = 2 ** 24) {
  const file = await disk.open(name);
  try {
    return await file.read(position, length);
  } finally {
    await file.close();
  }
}

export async function namesOn(disk: Disk, prefix = ''): Promise<string[]> {
  return (await all(disk.list(prefix))).map((entry) => entry.name);
}

/** `large` is a length at which a write has reached the medium before its source ends. */
export function diskSuite(title: string, newDisk: () => Disk | Promise<Disk>, large = 100_000) {
  const small = bytesOf(1000);
  const later = () => Date.now() + 60_000;

  /** A write that has taken `large` bytes, and waits for `finish`. */
  async function pausedWrite(disk: Disk, name: string, signal?: AbortSignal) {
    const [reached, resume] = [gate(), gate()];
    async function* source() {
      yield* chunksOf(bytesOf(large));
      reached.open();
      await resume.opened;
      yield Buffer.from(small);
    }
    const done = disk.write(name, source(), { signal });
    done.catch(() => {});
    await reached.opened;
    return { done, finish: resume.open };
  }

  describe(`${title} as a Disk`, () => {
    test('starts empty', async () => {
      const disk = await newDisk();
      expect(await namesOn(disk)).toEqual([]);
      expect(await namesOn(disk, 'a/b')).toEqual([]);
      expect(await disk.clearUnfinished('', later())).toBe(0);
      await disk.remove('a/b');
      await expectRejection(readBlob(disk, 'a/b'), 'ERR_NOT_FOUND');
    });

    test.each([0, 1, 4097, large])('keeps a blob of %i bytes', async (length) => {
      const [disk, bytes] = [await newDisk(), bytesOf(length, 1)];
      await disk.write('a/b', chunksOf(bytes, 33_333));
      expectBytes(await readBlob(disk, 'a/b'), bytes);
      expect(await disk.clearUnfinished('', later())).toBe(0);
    });

    test('reads are short only at the end, and may overlap in time', async () => {
      const disk = await newDisk();
      await disk.write('a/b', chunksOf(small, 7));
      const file = await disk.open('a/b');
      const edges = [0, 1, 999, 1000, 1001];
      const ranges = [...edges, 2 ** 33].flatMap((at) => edges.map((length) => [at, length]));
      const reads = await Promise.all(ranges.map(([at, length]) => file.read(at, length)));
      await file.close();
      for (const [i, [at, length]] of ranges.entries()) {
        expectBytes(reads[i], small.subarray(at, at + length), `${length} from ${at}`);
      }
    });

    test('replaces and removes one blob, and no other', async () => {
      const disk = await newDisk();
      for (const name of ['a/b', 'a/bb']) await disk.write(name, chunksOf(small));
      await disk.write('a/b', chunksOf(bytesOf(5, 2)));
      expectBytes(await readBlob(disk, 'a/b'), bytesOf(5, 2));
      await disk.remove('a/b');
      await disk.remove('a/b');
      await expectRejection(readBlob(disk, 'a/b'), 'ERR_NOT_FOUND');
      expect(await namesOn(disk)).toEqual(['a/bb']);
    });

    test('lists by prefix, in order of the whole name, with times', async () => {
      const disk = await newDisk();
      const longest = `${'y'.repeat(240)}/${'z'.repeat(240)}`;
      // "-" and "." sort before "/", so the order of folders is not the order of names.
      const names = ['b/a', 'a/b.1', 'a-/x', 'a.1/x', 'a0/x', 'a/b', 'a/b-', 'a/c.tmp', longest];
      for (const name of names) await disk.write(name, chunksOf(small));
      for (const prefix of ['', 'a', 'a/', 'a/b', 'a/b.1', 'a/d', 'c', longest]) {
        const expected = names.filter((name) => name.startsWith(prefix)).sort();
        expect(await namesOn(disk, prefix), prefix).toEqual(expected);
      }
      for (const { modified } of await all(disk.list(''))) {
        expect(Math.abs(modified - Date.now())).toBeLessThan(3_600_000);
      }
    });

    test('refuses what is not a name', async () => {
      const disk = await newDisk();
      const tooLong = `a/${'b'.repeat(241)}`;
      for (const name of ['', 'a', 'a/', '/a', '../a', 'a/..', 'a/b/c', 'A/b', 'a/b\n', tooLong]) {
        await expectRejection(disk.write(name, chunksOf(small)), 'ERR_INVALID_ARGUMENT');
        await expectRejection(disk.open(name), 'ERR_INVALID_ARGUMENT');
        await expectRejection(disk.remove(name), 'ERR_INVALID_ARGUMENT');
      }
    });

    test.each([10, large])('a source that fails after %i bytes changes nothing', async (length) => {
      const disk = await newDisk();
      await disk.write('a/b', chunksOf(small));
      async function* failing() {
        yield* chunksOf(bytesOf(length));
        throw new Error('the source broke');
      }
      await expect(disk.write('a/b', failing())).rejects.toThrow('the source broke');
      expectBytes(await readBlob(disk, 'a/b'), small);
      expect(await disk.clearUnfinished('', later())).toBe(0);
    });

    test('a write in progress is invisible, and survives the clearing of others', async () => {
      const disk = await newDisk();
      const write = await pausedWrite(disk, 'a/b');
      expect(await namesOn(disk)).toEqual([]);
      await expectRejection(readBlob(disk, 'a/b'), 'ERR_NOT_FOUND');
      expect(await disk.clearUnfinished('', Date.now() - 3_600_000)).toBe(0);
      expect(await disk.clearUnfinished('b/', later())).toBe(0);
      write.finish();
      await write.done;
      expectBytes(await readBlob(disk, 'a/b'), Buffer.concat([bytesOf(large), small]));
    });

    test('a write that was cleared cannot finish', async () => {
      const disk = await newDisk();
      const write = await pausedWrite(disk, 'a/b');
      expect(await disk.clearUnfinished('a/', later())).toBe(1);
      write.finish();
      await expect(write.done).rejects.toThrow();
      expect(await namesOn(disk)).toEqual([]);
    });

    test('racing writes leave one whole blob', async () => {
      const disk = await newDisk();
      const values = [1, 2, 3].map((seed) => bytesOf(5000 + seed, seed));
      await Promise.all(values.map((value) => disk.write('a/b', chunksOf(value, 500))));
      const found = await readBlob(disk, 'a/b');
      expect(values.filter((value) => value.equals(found))).toHaveLength(1);
    });

    test('an aborted write leaves nothing', async () => {
      const [disk, controller] = [await newDisk(), new AbortController()];
      const write = await pausedWrite(disk, 'a/b', controller.signal);
      controller.abort(new Error('enough'));
      write.finish();
      await expect(write.done).rejects.toBe(controller.signal.reason);
      expect(await namesOn(disk)).toEqual([]);
      expect(await disk.clearUnfinished('', later())).toBe(0);
    });

    test('a signal that has aborted stops a write', async () => {
      const [disk, signal] = [await newDisk(), AbortSignal.abort(new Error('enough'))];
      await expect(disk.write('a/b', chunksOf(small), { signal })).rejects.toBe(signal.reason);
      expect(await namesOn(disk)).toEqual([]);
    });
  });
}
