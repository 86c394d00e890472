// What other encoders really wrote.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createCodec, type MatrixName, type Spec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';
import { expectBlocks, withNulls } from '../support/stripes';

interface Case {
  k: number;
  m: number;
  size: number;
  parity_sha256: string[];
  parity_hex?: string[];
  length: number;
  shard_sha256: string[];
}

const FILES = [
  'isal-cauchy',
  'isal-rs',
  'jerasure',
  'klauspost',
  'linux-raid6',
  'snapraid',
  'zfec',
];

const sha256 = (bytes: Uint8Array | string) => createHash('sha256').update(bytes).digest('hex');

function read(name: string): { matrix: MatrixName | 'raid6'; cases: Case[] } {
  const file = JSON.parse(readFileSync(join(__dirname, '..', 'vectors', `${name}.json`), 'utf8'));
  expect(file.cases.length).toBeGreaterThan(20);
  return file;
}

const streams: Buffer[] = [];

function input(shard: number, size: number): Uint8Array {
  if ((streams[shard]?.length ?? -1) < size) {
    const digests = upTo(Math.ceil(size / 32)).map((at) => sha256(`vector:${shard}:${at}`));
    streams[shard] = Buffer.from(digests.join(''), 'hex');
  }
  return new Uint8Array(streams[shard].subarray(0, size));
}

function specOf(matrix: MatrixName | 'raid6', { k, m }: Case): Spec {
  if (matrix === 'raid6') return { code: 'raid6', data: k };
  return { code: 'reed-solomon', data: k, parity: m, matrix, allowNonMds: matrix === 'isal-rs' };
}

test.each(FILES)('the reference reproduces %s', (name) => {
  const { matrix, cases } = read(name);
  for (const entry of cases.filter(({ size }) => size <= 64)) {
    const data = upTo(entry.k).map((shard) => input(shard, entry.size));
    const parity = referenceFor(specOf(matrix, entry)).encode(data).slice(entry.k);
    expect(parity.map(sha256)).toEqual(entry.parity_sha256);
  }
});

describe.each(ENGINES)('%s', (engine) => {
  test.each(FILES)("reproduces %s, and rebuilds data from the peer's parity", (name) => {
    const { matrix, cases } = read(name);
    const random = new Random(5);
    for (const entry of cases) {
      const { k, m, size } = entry;
      const codec = createCodec(specOf(matrix, entry), { engine });
      const data = upTo(k).map((shard) => input(shard, size));
      const ours = upTo(m).map(() => random.bytes(size));
      codec.encode([...data, ...ours]);
      expect(ours.map(sha256), `${k}+${m}, ${size} bytes`).toEqual(entry.parity_sha256);

      // Where the file has only hashes, they have just shown that our bytes are the peer's.
      const stripe = [
        ...data,
        ...(entry.parity_hex?.map((hex) => Buffer.from(hex, 'hex')) ?? ours),
      ];
      const lost = random.sample(upTo(k), Math.min(k, m));
      const blocks = withNulls(stripe, lost);
      codec.reconstruct(blocks);
      expectBlocks(blocks, stripe, `at ${k}+${m} after losing ${lost}`);
    }
  });

  test('splits and joins as klauspost does', () => {
    for (const entry of read('klauspost-split').cases) {
      const codec = createCodec(
        { code: 'reed-solomon', data: entry.k, parity: entry.m },
        { engine },
      );
      const bytes = input(0, entry.length);
      const blocks = codec.split(bytes);
      expect(blocks.map(sha256)).toEqual(entry.shard_sha256);
      expectBlocks([codec.join(withNulls(blocks, upTo(entry.m)), entry.length)], [bytes]);
    }
  });
});
