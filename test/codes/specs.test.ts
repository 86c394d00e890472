// Boundary parameters work, or are refused with the field's name.
import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { expectRefusal } from '../support/refusals';
import { customMatrix, FAMILIES, sectorDisk, titled } from '../support/specs';
import { expectEncodes, expectRebuilds, referenceStripe } from '../support/stripes';

const refused = (spec: unknown, message: string | RegExp) =>
  expectRefusal(() => createCodec(spec as Spec), 'ERR_INVALID_SPEC', message);

test.each([
  [1, 1],
  [255, 1],
  [1, 255],
])('Reed-Solomon %i+%i works', (data, parity) => {
  const spec: Spec = { code: 'reed-solomon', data, parity };
  const stripe = referenceStripe(spec, 9);
  for (const engine of ENGINES) {
    const codec = createCodec(spec, { engine });
    expectEncodes(codec, stripe);
    expectRebuilds(codec, stripe, upTo(parity));
  }
});

describe.each(titled(FAMILIES))('%s', (_, spec) => {
  test('refuses a wrong number in any field, by name', () => {
    const fields = Object.entries(spec).filter(([, value]) => typeof value === 'number');
    expect(fields).not.toEqual([]);
    for (const [field, value] of fields) {
      // A flexible code needs no global parity.
      const zero = spec.code === 'flexible-pmds' && field === 'paritySectors' ? [] : [0];
      for (const wrong of [...zero, -1, 1.5, Number.NaN, Infinity, 2 ** 32, `${value}`, null, 4n]) {
        refused({ ...spec, [field]: wrong }, new RegExp(`^${field} must be .*; got `));
      }
    }
  });

  test('refuses a misspelt key', () => {
    refused({ ...spec, parities: 2 }, '"parities"');
  });
});

test.each<[unknown, string | RegExp]>([
  [undefined, 'spec must be an object'],
  ['raid6', 'spec must be an object'],
  [{}, 'code must be one of'],
  [{ code: 'toString', data: 4 }, 'code must be one of'],
  [{ code: 'reed-solomon', data: 4 }, /^parity must/],
  [{ code: 'reed-solomon', data: 256, parity: 1 }, /^data must.*255; got 256/],
  [{ code: 'reed-solomon', data: 255, parity: 2 }, 'data + parity must be at most 256'],
  [{ code: 'reed-solomon', data: 4, parity: 2, matrix: 'vandermonde' }, /^matrix must/],
  [{ code: 'reed-solomon', data: 4, parity: 2, allowNonMds: 1 }, /^allowNonMds must/],
  [{ code: 'reed-solomon', data: 2, parity: 2, matrix: [[1, 1]] }, /^matrix must/],
  [{ code: 'reed-solomon', data: 252, parity: 2, matrix: 'snapraid' }, '251'],
  [{ code: 'reed-solomon', data: 4, parity: 7, matrix: 'snapraid' }, '6 parity'],
  [customMatrix([1, 1], [1]), 'matrix[1] must'],
  [customMatrix([1, 1], [1, 256]), 'matrix[1][1] must'],
  [customMatrix(new Array(2)), 'matrix[0][0] must'],
  [{ code: 'raid6', data: 256 }, /^data must.*255/],
  [{ code: 'raid5', data: 4, parity: 1 }, '"parity"'],
  [{ code: 'cyclic', data: 4, order: 9 }, /^order must be an odd prime/],
  [{ code: 'cyclic', data: 2, order: 2 }, /^order must be an odd prime/],
  [{ code: 'cyclic', data: 4, packetSize: 8 }, 'packetSize does not apply'],
  [{ code: 'rotary', data: 4, prime: 9 }, /^prime must be an odd prime/],
  [{ code: 'rotary', data: 5, prime: 5 }, /^data must/],
  [{ code: 'rdp', data: 5, prime: 5 }, /^data must/],
  [{ code: 'evenodd', data: 6, prime: 5 }, /^data must/],
  [sectorDisk('sd', [4, 2, 4, 1]), /^parityDisks must/],
  [sectorDisk('sd', [4, 2, 1, 3]), /^paritySectors must be 1 or 2/],
  [sectorDisk('sd', [2, 2, 1, 2]), /^paritySectors must be less than 2/],
  [sectorDisk('sd', [4, 2, 1, 2], 'm9'), /^ring must/],
  [{ ...sectorDisk('sd', [4, 2, 1, 2]), packetSize: 8 }, 'packetSize does not apply'],
  [{ ...sectorDisk('pmds', [4, 2, 1, 1]), coefficients: [1, 2] }, '"coefficients"'],
  [{ ...sectorDisk('sd', [4, 2, 1, 2]), coefficients: [1, 2] }, /^coefficients must/],
  [{ ...sectorDisk('sd', [4, 2, 1, 1]), coefficients: [1, 256] }, 'coefficients[1] must'],
  [{ ...sectorDisk('sd', [4, 2, 1, 1]), coefficients: [2, 2] }, 'do not determine the parity'],
])('refuses %j', refused);

test.each<[Spec, object]>([
  [{ code: 'reed-solomon', data: 4, parity: 2 }, { matrix: 'backblaze' }],
  [{ code: 'cyclic', data: 4 }, { order: 17 }],
  [{ code: 'rotary', data: 5, packetSize: 8 }, { prime: 7 }],
  [{ code: 'rdp', data: 1, packetSize: 8 }, { prime: 3 }],
  [{ code: 'evenodd', data: 5, packetSize: 8 }, { prime: 5 }],
  [{ code: 'sd', disks: 5, rows: 51, parityDisks: 1, paritySectors: 2 }, { ring: 'gf256' }],
  [{ code: 'sd', disks: 5, rows: 52, parityDisks: 1, paritySectors: 2 }, { ring: 'gf65536' }],
  [{ code: 'sd', disks: 5, rows: 52, parityDisks: 1, paritySectors: 1 }, { ring: 'gf256' }],
  [{ code: 'pmds', disks: 5, rows: 26, parityDisks: 1, paritySectors: 2 }, { ring: 'gf65536' }],
  [
    {
      code: 'flexible-pmds',
      disks: 3,
      paritySectors: 1,
      tiers: [{ disks: 2, rows: 2 }],
      packetSize: 8,
    },
    { construction: 'linearized' },
  ],
])('fills in the defaults of %j', (spec, defaults) => {
  expect(createCodec(spec).spec).toStrictEqual({ ...spec, ...defaults });
});

test("a codec keeps a frozen copy of its spec, and leaves the caller's alone", () => {
  const row = [1, 2];
  const codec = createCodec(customMatrix(row));
  row[1] = 3;
  expect(codec.spec).toEqual(customMatrix([1, 2]));
  expect(() => Object.assign(codec.spec, { data: 9 })).toThrow(TypeError);
  expectRebuilds(codec, referenceStripe(customMatrix([1, 2]), 9), [1]);
});
