// What other encoders really wrote.
import { describe, expect, test } from 'vitest';
import { createCodec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';
import { expectBlocks, withNulls } from '../support/stripes';
import { PEER_FILES, readVectors, sha256, specOf, vectorInput } from '../support/vectors';

test.each(PEER_FILES)('the reference reproduces %s', (name) => {
  const { matrix, cases } = readVectors(name);
  for (const entry of cases.filter(({ size }) => size <= 64)) {
    const data = upTo(entry.k).map((shard) => vectorInput(shard, entry.size));
    const parity = referenceFor(specOf(matrix, entry)).encode(data).slice(entry.k);
    expect(parity.map(sha256)).toEqual(entry.parity_sha256);
  }
});

describe.each(ENGINES)('%s', (engine) => {
  test.each(PEER_FILES)("reproduces %s, and rebuilds data from the peer's parity", (name) => {
    const { matrix, cases } = readVectors(name);
    const random = new Random(5);
    for (const entry of cases) {
      const { k, m, size } = entry;
      const codec = createCodec(specOf(matrix, entry), { engine });
      const data = upTo(k).map((shard) => vectorInput(shard, size));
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
    for (const entry of readVectors('klauspost-split').cases) {
      const codec = createCodec(
        { code: 'reed-solomon', data: entry.k, parity: entry.m },
        { engine },
      );
      const bytes = vectorInput(0, entry.length);
      const blocks = codec.split(bytes);
      expect(blocks.map(sha256)).toEqual(entry.shard_sha256);
      expectBlocks([codec.join(withNulls(blocks, upTo(entry.m)), entry.length)], [bytes]);
    }
  });
});
