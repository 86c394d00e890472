import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { choose, upTo } from '../support/patterns';
import { expectBlocks, expectEncodes, expectRebuilds, referenceStripe } from '../support/stripes';

describe("Figure 4 of Rotary's paper", () => {
  const rows = ['010100', '111010', '001100', '101001'];
  const columns = upTo(6).map((column) => Uint8Array.from(rows, (row) => Number(row[column])));
  const spec: Spec = { code: 'rotary', data: 4, prime: 5, packetSize: 1 };

  test('is what the reference encodes', () => {
    expectBlocks(referenceFor(spec).encode(columns.slice(0, 4)), columns);
  });

  test.each(ENGINES)('is encoded, and its columns 1 and 3 rebuilt, on %s', (engine) => {
    const codec = createCodec(spec, { engine });
    expectEncodes(codec, columns);
    expectRebuilds(codec, columns, [1, 3]);
  });
});

test.each([
  [3, 4],
  [5, 24],
  [7, 60],
  [11, 180],
  [13, 264],
  [17, 480],
])('Rotary with p = %i takes %i XORs to encode, and to rebuild any two disks', (prime, xors) => {
  const codec = createCodec({ code: 'rotary', data: prime - 1, prime, packetSize: 1 });
  expect(xors).toBe(2 * (prime - 1) * (prime - 2));
  for (const lost of choose(upTo(prime + 1), 2)) {
    expect(codec.plan(lost).xors, `losing ${lost}`).toBe(xors);
  }
});

test.each(['rotary', 'evenodd', 'rdp'] as const)(
  '%s survives any two disks at every width',
  (code) => {
    for (let data = 1; data <= 10; data++) {
      const spec: Spec = { code, data, prime: 11, packetSize: 1 };
      const codec = createCodec(spec);
      const stripe = referenceStripe(spec, 1);
      for (const lost of choose(upTo(data + 2), 2)) expectRebuilds(codec, stripe, lost);
    }
  },
);

test.each(['rotary', 'evenodd', 'rdp'] as const)(
  '%s rebuilds one data disk from P alone',
  (code) => {
    const codec = createCodec({ code, data: 6, prime: 7, packetSize: 1 });
    expect(codec.plan([2])).toEqual({ reads: [0, 1, 3, 4, 5, 6], writes: [2], xors: 5 * 6 });
  },
);
