// The transfer step of every checksum kernel, against published values and the definition.
import { describe, expect, test } from 'vitest';
import { crc32c } from '../../lib/engine/checksums';
import { Workspace } from '../../lib/shards/workspace';
import { readUint32 } from '../../lib/support/bytes';
import { crcOfPrefixes } from '../reference/crc';
import { TRANSFER_KERNELS } from '../support/engines';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';

/** From the CRC catalogue, RFC 3720 B.4, and the NVM Command Set Specification. */
const PUBLISHED: [32 | 64, Uint8Array, bigint][] = [
  [32, Buffer.from('123456789'), 0xe3069283n],
  [32, Buffer.alloc(32), 0x8a9136aan],
  [32, Buffer.alloc(32, 0xff), 0x62a8ab43n],
  [32, Uint8Array.from(upTo(32)), 0x46dd794en],
  [64, Buffer.from('123456789'), 0xae8b14860a799888n],
  [64, Buffer.alloc(4096), 0x6482d367eb22b64en],
  [64, Buffer.alloc(4096, 0xff), 0xc0ddba7302eca3acn],
];

/** Past four turns of the widest folding loop. */
const LONGEST = 1100;
const message = new Random(9).bytes(LONGEST);

const STAND_IN = new Uint8Array(4);

/** Runs a slot's CRC-32C back over its place, which here is 28 zeros and the length. */
function beforePlace(checksum: number, length: number): number {
  let register = ~checksum;
  for (let bit = 1; bit <= 256; bit++) {
    register = register < 0 ? ((register ^ 0x82f63b78) << 1) | 1 : register << 1;
    if (bit === 32) register ^= length;
  }
  return ~register >>> 0;
}

describe.each(TRANSFER_KERNELS)('%s', (_, options) => {
  const { layout } = new Workspace({ spec: { code: 'raid5', data: 2 }, ...options });
  const idle = layout.coder.programs.idle();

  /** The bytes are taken for a slot's block, and the four after them for its checksum. */
  function sumsOf(given: Uint8Array, offset: number, length: number, contentSum = 0n) {
    const bytes = given.length < offset + length + 4 ? Buffer.concat([given, STAND_IN]) : given;
    const result = idle.runBatch({
      framing: layout,
      id: [0, 0, 0, 0],
      shape: { blockSize: length, slotBytes: length + 4, contentBytes: length },
      first: 0,
      stripes: 1,
      sources: { offset: 0, shards: [bytes], shardOf: [0, -1, -1], offsetOf: [offset, 0, 0] },
      targets: undefined,
      contentSum,
      closesAt: undefined,
    });
    const found = (result.faults?.syndromes.get(0) ?? 0) ^ readUint32(bytes, offset + length);
    return { 32: BigInt(beforePlace(found, length)), 64: result.contentSum };
  }

  const expected = { 32: crcOfPrefixes(32, message), 64: crcOfPrefixes(64, message) };

  test('gives the published check values', () => {
    for (const [bits, bytes, value] of PUBLISHED)
      expect(sumsOf(bytes, 0, bytes.length)[bits]).toBe(value);
  });

  test('matches the reference at every length and offset', () => {
    for (const offset of upTo(64)) {
      const bytes = new Uint8Array(LONGEST + 128).fill(0xff);
      bytes.set(message, offset);
      const firstWrong = upTo(LONGEST).findIndex((last) => {
        const sums = sumsOf(bytes, offset, last + 1);
        return sums[32] !== expected[32][last + 1] || sums[64] !== expected[64][last + 1];
      });
      expect(firstWrong, `offset ${offset}`).toBe(-1);
    }
  });

  test("continues the content's checksum from any point", () => {
    const sums = upTo(LONGEST).map(
      (cut) => sumsOf(message, cut, LONGEST - cut, expected[64][cut])[64],
    );
    expect(new Set(sums)).toEqual(new Set([expected[64][LONGEST]]));
  });
});

test('crc32c matches the reference on any part of a buffer', () => {
  const expected = crcOfPrefixes(32, message.subarray(3, 40));
  expect(expected.map((_, length) => BigInt(crc32c(message, 3, 3 + length)))).toEqual(expected);
  expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
});
