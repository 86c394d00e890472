// Memory is reused between calls, and results are not zeroed first. Neither may ever show.
import { readFileSync, rmSync } from 'node:fs';
import { Writable } from 'node:stream';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createCodec } from '../../lib';
import { giveBack, MAX_IDLE_BYTES, takeMemory } from '../../lib/engine/pool';
import { decodeShards, encodeShards, rebuildShards } from '../../lib/shards';
import { repairFiles } from '../../lib/shards/files';
import { decodeStream, encodeStream } from '../../lib/shards/stream';
import { read, rig } from '../store/support';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { readSet } from './support/reader';
import {
  blockAt,
  decoded,
  edit,
  expectBytes,
  expectShards,
  makeSet,
  noise,
  SECTOR,
  STRIPE,
} from './support/sets';
import { bytesOf, inPieces, shardsOf } from './support/streams';

const SECRET = 0x5e;
const hasSecret = (bytes: Uint8Array) =>
  Buffer.from(bytes.buffer).includes(Buffer.alloc(8, SECRET));

describe.each(ENGINES)("after another caller's bytes, with the %s engine", (engine) => {
  beforeEach(() => {
    const held = upTo(34).flatMap((step) =>
      upTo(4).map(() => takeMemory(Math.floor(4096 * 2 ** (step / 4)))),
    );
    for (const memory of held) giveBack(memory.fill(SECRET));
    vi.spyOn(Buffer, 'allocUnsafeSlow').mockImplementation((size) => Buffer.alloc(size, SECRET));
  });
  afterEach(() => vi.restoreAllMocks());

  test.each([0, 1, 5000, 300_001])(
    '%i bytes show none of them, in padding or beside',
    async (length) => {
      const content = noise(length);
      const shards = encodeShards(content, { engine });
      expect(Buffer.allocUnsafeSlow).toHaveBeenCalled();
      const chunks: Uint8Array[] = [];
      const write = (chunk: Uint8Array, _: unknown, done: () => void) =>
        done(void chunks.push(chunk));
      await encodeStream(
        inPieces(content),
        upTo(6).map(() => new Writable({ write })),
        { engine },
      );
      for await (const chunk of decodeStream(
        shards.slice(2).map((shard) => inPieces(shard)),
        { engine },
      ))
        chunks.push(chunk);
      const codec = createCodec({ code: 'cyclic', data: 4 }, { engine });
      const { store } = rig({ engine });
      await store.put('k', content);
      for (const range of [{}, { start: 3, end: 40 }])
        for await (const chunk of await store.get('k', range)) chunks.push(chunk);

      const results = [
        ...shards,
        ...rebuildShards(shards.slice(2), { engine }),
        decodeShards(shards.slice(2), { engine }),
        codec.join(codec.split(content).with(0, null as never), length),
        ...chunks,
        ...(await makeSet(content, { engine })).originals.map((shard) => new Uint8Array(shard)),
      ];
      expect(results.findIndex(hasSecret)).toBe(-1);
      expectBytes(await read(store, 'k'), content);
    },
  );

  test('what is lost is salvaged and repaired as zeros', async () => {
    const set = await makeSet(undefined, { engine });
    for (const disk of [0, 1])
      edit(set.shards[disk], (bytes) => bytes.fill(1, blockAt(1), blockAt(2)));
    rmSync(set.shards[2]);
    const { bytes } = await decoded([set.folder], { salvage: true, engine });
    expectBytes(bytes, Buffer.from(set.content).fill(0, STRIPE, STRIPE + 3 * (SECTOR - 4)));
    await repairFiles(set.folder, { engine });
    expectBytes(
      readFileSync(set.shards[2]),
      Buffer.from(set.originals[2]).fill(0, blockAt(1), blockAt(2)),
    );
  });
});

test("a chunk stays its receiver's, to keep, change or transfer", async () => {
  const content = noise(3_000_000);
  const take = (chunk: Uint8Array) => {
    expect([chunk.byteOffset, chunk.length]).toEqual([0, chunk.buffer.byteLength]);
    return structuredClone(chunk, { transfer: [chunk.buffer as ArrayBuffer] });
  };
  const kept = upTo(6).map((): Uint8Array[] => []);
  const sinks = kept.map(
    (chunks) =>
      new Writable({
        write(chunk, _, done) {
          chunks.push(take(chunk));
          done();
        },
      }),
  );
  await encodeStream(inPieces(content, 70_000), sinks);
  const shards = kept.map((chunks) => Buffer.concat(chunks));
  const restored: Uint8Array[] = [];
  for await (const chunk of decodeStream(shards.slice(2).map((shard) => inPieces(shard, 70_000))))
    restored.push(take(chunk));

  await bytesOf(decodeStream(await shardsOf(inPieces(noise(3_000_000, 2), 70_000), {})));
  expectShards(
    kept.map((chunks) => Buffer.concat(chunks)),
    shards,
  );
  expectBytes(readSet(shards).content, content);
  expectBytes(Buffer.concat(restored), content);
});

test('streams at once, some of which fail or are dropped, do not disturb one another', async () => {
  const contents = upTo(24).map((at) => noise(200_000 + 37_001 * at, at));
  async function* slowly(bytes: Uint8Array, failsAt = -1) {
    let count = 0;
    for await (const piece of inPieces(bytes, 30_001)) {
      await new Promise(setImmediate);
      if (count++ === failsAt) throw new Error('it broke');
      yield piece;
    }
  }
  await Promise.all(
    contents.map(async (content, at) => {
      await expect(shardsOf(slowly(content, at % 6), {})).rejects.toThrow('it broke');
      const shards = await shardsOf(slowly(content), {});
      const dropped = decodeStream(shards.map((shard) => slowly(shard))).resume();
      setTimeout(() => dropped.destroy(), at % 3);
      expectBytes(
        await bytesOf(decodeStream(shards.slice(2).map((shard) => slowly(shard)))),
        content,
      );
    }),
  );
});

test('the pool reuses memory, and keeps no more than its bound', () => {
  const taken = upTo(40).map(() => takeMemory(2 ** 20));
  for (const memory of taken) giveBack(memory);
  const reused = upTo(40).filter(() => taken.includes(takeMemory(2 ** 20)));
  expect(reused.length * 2 ** 20).toBe(MAX_IDLE_BYTES);
});
