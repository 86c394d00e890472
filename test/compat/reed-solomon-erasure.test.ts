import { describe, expect, it } from 'vitest';
import { range } from '../../lib/algebra/integers';
import { ReedSolomonErasure } from '../../lib/compat/reed-solomon-erasure';
import { Random } from '../support/random';
import { damaged, loadPeer, withoutAddon } from './support';

type Class = typeof ReedSolomonErasure;

const fallback = await withoutAddon(() => import('../../lib/compat/reed-solomon-erasure'));
const ours = ReedSolomonErasure.fromCurrentDirectorySync();
const engines = [ours, fallback.ReedSolomonErasure.fromCurrentDirectorySync()];

function flagsWithout(count: number, lost: readonly number[]): boolean[] {
  return range(0, count).map((shard) => !lost.includes(shard));
}

it('makes instances without any WebAssembly', async () => {
  const instances = await Promise.all([
    ReedSolomonErasure.fromCurrentDirectory(),
    ReedSolomonErasure.fromResponse(Promise.resolve(new Response(''))),
    ReedSolomonErasure.fromUrl('missing.wasm'),
    ReedSolomonErasure.fromBytes(new Uint8Array(0)),
    ReedSolomonErasure.fromBase64(''),
  ]);
  for (const instance of instances) expect(instance).toBeInstanceOf(ReedSolomonErasure);
  await expect(ReedSolomonErasure.fromResponse(Promise.reject(new Error('no')))).rejects.toThrow();
});

it('shares one instance until it is cleared', async () => {
  const first = await ReedSolomonErasure.getInstance();
  expect(await ReedSolomonErasure.getInstance('missing.wasm')).toBe(first);
  ReedSolomonErasure.clearInstance();
  expect(await ReedSolomonErasure.getInstance()).not.toBe(first);
});

// The originals return success here, but leave the first two bytes of parity unwritten.
it('writes all the parity when bytes are left over, and leaves those alone', () => {
  const bytes = Buffer.from(new Random(1).bytes(63));
  const expected = Buffer.from(bytes);
  ours.encode(expected.subarray(0, 60), 4, 2);
  expect(ours.encode(bytes, 4, 2)).toBe(ReedSolomonErasure.RESULT_OK);
  expect(bytes).toEqual(expected);
});

it('names a wrong argument', () => {
  const bytes = new Uint8Array(12);
  expect(() => ours.encode(bytes, 0, 2)).toThrow(/^dataShards must be/);
  expect(() => ours.encode(bytes, 200, 57)).toThrow(/^parityShards must be .* to 56; got 57/);
  expect(() => ours.encode(bytes, 10, 4)).toThrow(/^shards.length must be .* 14; got 12/);
  expect(() => ours.encode([] as never, 4, 2)).toThrow(/^shards must be a Uint8Array/);
  expect(() => ours.reconstruct(bytes, 4, 2, null as never)).toThrow(/^shardsAvailable must be/);
});

for (const name of ['subspace', 'digitaldefiance']) {
  const Peer = loadPeer<{ ReedSolomonErasure: Class }>(name)?.ReedSolomonErasure as Class;

  describe.skipIf(!Peer)(`against the ${name} package`, () => {
    it('has its constants, factories and messages', () => {
      expect({ ...ReedSolomonErasure }).toMatchObject({ ...Peer });
      expect(Object.getOwnPropertyNames(ReedSolomonErasure)).toEqual(
        expect.arrayContaining(Object.getOwnPropertyNames(Peer)),
      );
      for (const code of 'getResultMessage' in Peer ? range(-1, 16) : []) {
        expect(ReedSolomonErasure.getResultMessage(code)).toBe(Peer.getResultMessage(code));
      }
    });

    it('rebuilds its data, and the reverse, on both engines', async () => {
      const random = new Random(name.length);
      const shapes = range(0, 60).map(() => [1 + random.below(30), 1 + random.below(10)]);
      for (const [k, m] of [...shapes, [1, 255], [100, 28]]) {
        const size = 1 + random.below(2000);
        const bytes = random.bytes((k + m) * size);
        const lost = random.sample(range(0, k + m), random.below(m + 1));
        const lostParity = lost.filter((shard) => shard >= k);
        // Their reconstruct damages the instance's heap: a later call may refuse good flags, or trap.
        const theirs = await Promise.all(engines.map(() => Peer.fromCurrentDirectory()));
        const pairs = engines.flatMap((engine, at) => [
          [theirs[at], engine],
          [engine, theirs[at]],
        ]);
        for (const [writer, reader] of pairs) {
          // At an odd address, within a larger buffer.
          const stripe = Buffer.concat([Buffer.alloc(3), bytes]).subarray(3);
          expect(writer.encode(stripe, k, m)).toBe(0);
          const copy = damaged(stripe, size, lost);
          expect(reader.reconstruct(copy, k, m, flagsWithout(k + m, lost))).toBe(0);
          const isRight = copy.equals(damaged(stripe, size, lostParity));
          expect(isRight, `${k}+${m} of ${size} without ${lost}`).toBe(true);
        }
      }
    });

    /** On random bytes, so that reading other shards would give other results. */
    async function compare(
      length: number,
      call: (coder: ReedSolomonErasure, shards: Uint8Array) => number,
    ): Promise<void> {
      const [expected, actual] = [await Peer.fromCurrentDirectory(), ours].map((coder) => {
        const shards = new Random(7).bytes(length);
        try {
          return { result: call(coder, shards), shards };
        } catch {
          return { result: 'threw', shards };
        }
      });
      expect(actual).toEqual(expected);
    }

    it('treats every pattern of flags alike', async () => {
      for (const mask of range(0, 64)) {
        const flags = range(0, 6).map((shard) => Boolean(mask & (1 << shard)));
        await compare(30, (coder, shards) => coder.reconstruct(shards, 3, 3, flags));
      }
      const odd = [[0, 'yes', 1, null, {}, 2], Uint8Array.of(0, 1, 1, 1, 1, 2), '111111', null];
      for (const flags of odd) {
        await compare(30, (coder, shards) => coder.reconstruct(shards, 3, 3, flags as never));
      }
    });

    it.each([
      ...[0, 3, 6, 7, 11, 12, 13, 14, 61].map((length) => [length, 4, 2]),
      [12, 0, 2],
      [12, 2, 0],
      [12, 0, 0],
      [12, -1, 2],
      [12, Number.NaN, 2],
      [256, 200, 56],
      [257, 200, 57],
    ])('answers alike for %i bytes as %d+%d', async (length, k, m) => {
      await compare(length, (coder, shards) => coder.encode(shards, k, m));
      const count = k + m;
      for (const flags of [
        flagsWithout(count, []),
        flagsWithout(count, [0]),
        flagsWithout(count, range(0, count)),
        flagsWithout(count - 1, [0]),
        flagsWithout(count + 1, []),
        [],
      ]) {
        await compare(length, (coder, shards) => coder.reconstruct(shards, k, m, flags));
      }
    });
  });
}
