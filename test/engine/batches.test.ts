// Batches on each engine and checksum kernel, against their definition on reference stripes.
import { describe, expect, test } from 'vitest';
import type { CodecOptions, Spec } from '../../lib';
import type { BatchJob, Targets } from '../../lib/engine/batch';
import { Workspace } from '../../lib/shards/workspace';
import { crc32c, crc64 } from '../shards/support/reader';
import { TRANSFER_KERNELS } from '../support/engines';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';
import { sectorDisk, titled } from '../support/specs';
import { JUNK, longStripe } from '../support/stripes';

const SPECS: Spec[] = [
  { code: 'reed-solomon', data: 3, parity: 3 },
  { code: 'cyclic', data: 2 },
  { code: 'rotary', data: 2, packetSize: 7 },
  sectorDisk('sd', [3, 2, 1, 1]),
];
const STRIPES = 2;
const FIRST = 2 ** 32 + 5;
const ID = [1, -2, 3, 2 ** 31 - 1];
const PADDING = 77;
const OPTIONS: [string, CodecOptions][] = [...TRANSFER_KERNELS, ['three threads', { threads: 3 }]];

function resizable(bytes: Uint8Array): Uint8Array {
  const buffer = Reflect.construct(ArrayBuffer, [bytes.length, { maxByteLength: bytes.length }]);
  const copy = new Uint8Array(buffer);
  copy.set(bytes);
  return copy;
}

/** These bytes at an odd offset, with junk on both sides. */
const amidJunk = (bytes: Uint8Array) =>
  Buffer.concat([Buffer.alloc(5, JUNK), bytes, Buffer.alloc(3, JUNK)]);

describe.each(titled(SPECS))('%s', (_, spec) => {
  // Long enough for several pieces and for threads.
  const stripe = longStripe(spec, 70_001);
  const { length } = stripe[0];
  const { code, dataBlocks } = new Workspace({ spec }).layout;
  const { disks, rows } = code;
  const slotBytes = length + PADDING + 4;
  const random = new Random(4);
  // Block 0 will be lost, and a block that is rebuilt is padded with zeros.
  const padded = stripe.map((block, at) =>
    Buffer.concat([block, at > 0 ? random.bytes(PADDING) : new Uint8Array(PADDING)]),
  );
  const held = dataBlocks.length * length - 30_000;
  const data = Buffer.concat(dataBlocks.map((block) => stripe[block])).subarray(0, held);
  const content = Buffer.concat(upTo(STRIPES).map(() => data));

  function slotOf(number: number, block: number): Buffer {
    const place = Buffer.alloc(32);
    for (const [at, word] of ID.entries()) place.writeInt32LE(word, 4 * at);
    place.writeBigUInt64LE(BigInt(FIRST + number), 16);
    place.writeUInt32LE(block, 24);
    place.writeUInt32LE(held, 28);
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32LE(crc32c(Buffer.concat([padded[block], place])));
    return Buffer.concat([padded[block], checksum]);
  }
  const shards = upTo(disks).map((disk) =>
    Buffer.concat(
      upTo(STRIPES * rows).map((row) =>
        slotOf(Math.floor(row / rows), (row % rows) * disks + disk),
      ),
    ),
  );
  const contentSum = crc64(content);

  describe.each(OPTIONS)('%s', (_, options) => {
    const { layout } = new Workspace({ spec, ...options });
    const executable = layout.coder.programs.checkedRebuilder([0], [0]);
    const newJob = (targets?: Targets, wrap = (bytes: Uint8Array) => bytes): BatchJob => ({
      framing: layout,
      id: ID,
      shape: { blockSize: length, slotBytes, contentBytes: held },
      first: FIRST,
      stripes: STRIPES,
      sources: {
        offset: 0,
        shards: shards.map((shard) => wrap(amidJunk(shard))),
        shardOf: stripe.map((_, block) => (block > 0 ? block % disks : -1)),
        offsetOf: stripe.map((_, block) => 5 + Math.floor(block / disks) * slotBytes),
      },
      targets,
      contentSum: 0n,
      closesAt: undefined,
    });

    test.each([
      ['cached', 'runBatch', undefined],
      ['distant', 'runBatch', undefined],
      ['new', 'runBatchAsync', undefined],
      ['cached', 'runBatchAsync', resizable],
    ] as const)(
      'rebuilds, copies and sums, and touches nothing else: %s, %s',
      async (kind, method, wrap = (bytes: Uint8Array) => bytes) => {
        const blank = ({ length: size }: Uint8Array) => wrap(Buffer.alloc(size + 8, JUNK));
        const written = shards.map((shard, disk) => (disk === 1 ? undefined : blank(shard)));
        const restored = blank(content);
        for (const targets of [{ shards: written }, { content: restored }]) {
          const result = await executable[method](newJob({ kind, offset: 5, ...targets }, wrap));
          expect(result).toEqual({ contentSum, faults: undefined });
        }
        expect(amidJunk(content).equals(restored)).toBe(true);
        for (const [disk, shard] of written.entries())
          expect(!shard || amidJunk(shards[disk]).equals(shard), `shard ${disk}`).toBe(true);
      },
    );

    test('notices a change to any surviving block, in its own slot and stripe only', () => {
      const job = newJob();
      for (let block = 1; block < stripe.length; block++) {
        const shard = job.sources.shards[block % disks] as Uint8Array;
        const at = job.sources.offsetOf[block] + rows * slotBytes + ((block * 23_456) % length);
        shard[at] ^= 1;
        const { faults } = executable.runBatch(job);
        expect([...(faults?.syndromes.keys() ?? [])]).toEqual([stripe.length + block]);
        expect(faults?.inconsistent).toEqual([1]);
        shard[at] ^= 1;
      }
    });
  });
});
