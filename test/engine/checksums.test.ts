import { describe, expect, test } from 'vitest';
import { advanceInJavaScript, advanceSums, crc32c } from '../../lib/engine/checksums';
import { crcOfPrefixes } from '../reference/crc';
import { addon } from '../support/engines';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';

type Digest = (bits: 32 | 64, bytes: Uint8Array, ranges: number[], sums: Uint32Array) => unknown;

const DIGESTS: [string, Digest][] = [
  ['advanceSums', advanceSums],
  [
    'JavaScript',
    (bits, bytes, ranges, sums) => {
      for (let at = 0; at < ranges.length; at += 3) {
        const part = bytes.subarray(ranges[at], ranges[at] + ranges[at + 1]);
        advanceInJavaScript(bits, part, sums, ranges[at + 2]);
      }
    },
  ],
  ...addon.checksumKernels.map((name, kernel): [string, Digest] => [
    name,
    (bits, bytes, ranges, sums) =>
      addon.startDigest(kernel, bits, bytes, Uint32Array.from(ranges), sums),
  ]),
];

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

describe.each(DIGESTS)('%s', (_, digest) => {
  /** Each entry is the offset and length of the parts that make up one checksum. */
  async function sumsOf(bits: 32 | 64, bytes: Uint8Array, entries: number[][][]) {
    const sums = new Uint32Array(2 * entries.length);
    const ranges = entries.flatMap((parts, at) => parts.flatMap((part) => [...part, 2 * at]));
    await digest(bits, bytes, ranges, sums);
    return entries.map((_, at) => BigInt(sums[2 * at]) | (BigInt(sums[2 * at + 1]) << 32n));
  }

  test('gives the published check values', async () => {
    for (const [bits, bytes, expected] of PUBLISHED) {
      expect(await sumsOf(bits, bytes, [[[0, bytes.length]]])).toEqual([expected]);
    }
  });

  describe.each([32, 64] as const)('%i bits', (bits) => {
    const expected = crcOfPrefixes(bits, message);

    test('matches the reference at every length and offset', async () => {
      for (const offset of upTo(64)) {
        const bytes = new Uint8Array(LONGEST + 128).fill(0xff);
        bytes.set(message, offset);
        const sums = await sumsOf(
          bits,
          bytes,
          expected.map((_, length) => [[offset, length]]),
        );
        const firstWrong = sums.findIndex((sum, length) => sum !== expected[length]);
        expect(firstWrong, `offset ${offset}`).toBe(-1);
      }
    });

    test('continues from any point', async () => {
      const halves = expected.map((_, cut) => [
        [0, cut],
        [cut, LONGEST - cut],
      ]);
      expect(new Set(await sumsOf(bits, message, halves))).toEqual(new Set([expected[LONGEST]]));
    });
  });
});

test('crc32c starts from zero, and continues from an earlier result', () => {
  expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
  expect(crc32c(Buffer.from('6789'), crc32c(Buffer.from('12345')))).toBe(0xe3069283);
});
