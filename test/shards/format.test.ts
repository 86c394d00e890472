import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Spec } from '../../lib';
import { slotChecksum } from '../../lib/engine/framing';
import { Batch } from '../../lib/shards/format/batch';
import {
  findDescriptors,
  parseDescriptor,
  writeHeaders,
  writeTrailers,
} from '../../lib/shards/format/descriptor';
import type { SetOptions } from '../../lib/shards/format/shard-set';
import { Workspace } from '../../lib/shards/workspace';
import { SEEDED } from '../support/random';
import { expectRefusal } from '../support/refusals';
import { fieldCone, sectorDisk, titled } from '../support/specs';
import { crc32c, crc64 } from './support/reader';
import { reseal } from './support/sets';

const WORKSPACE = new Workspace({});
const newSet = (options: SetOptions) =>
  new Workspace(options).newSet(options, Array(4).fill(0x07070707));
const SET = newSet({ name: 'x', modified: 5, sectorSize: 1 });
const HEADER = Buffer.alloc(SET.descriptorBytes);
writeHeaders(SET, [HEADER], 0, [3]);
const MANY = { ...SEEDED, numRuns: 2000 };

function headerWith(json: string): Buffer {
  const bytes = Buffer.concat([HEADER.subarray(0, 64), Buffer.from(json), Buffer.alloc(4)]);
  bytes.writeUInt32LE(bytes.length, 12);
  return reseal(bytes);
}

/** Whatever is accepted is within the limits, and has a name that leads nowhere else. */
function expectHarmless(bytes: Buffer): string {
  const parsed = parseDescriptor(WORKSPACE, bytes, 0);
  if (parsed.status !== 'valid') return parsed.status;
  const { set, disk } = parsed;
  expect(disk).toBeLessThan(set.code.disks);
  expect(set.full.slotBytes * set.blockCount).toBeLessThanOrEqual(2 ** 28);
  expect(set.full.contentBytes).toBeGreaterThan(0);
  expect(set.name ?? 'x').not.toMatch(/^\.{0,2}$|[/\0]/);
  return parsed.status;
}

describe('the header parser', () => {
  const changes = fc.uniqueArray(
    fc.tuple(fc.nat(HEADER.length - 1), fc.integer({ min: 1, max: 255 })),
    {
      minLength: 1,
      maxLength: 4,
      selector: ([at]) => at,
    },
  );
  const changed = (list: [number, number][]): Buffer => {
    const bytes = Buffer.from(HEADER);
    for (const [at, mask] of list) bytes[at] ^= mask;
    return bytes;
  };

  test('accepts no changed, cut or random header', () => {
    const cut = fc.nat(HEADER.length - 1).map((length) => HEADER.subarray(0, length));
    const random = fc
      .tuple(fc.nat(16), fc.uint8Array({ maxLength: 200 }))
      .map(([kept, rest]) => Buffer.concat([HEADER.subarray(0, kept), rest]));
    expect(expectHarmless(HEADER)).toBe('valid');
    fc.assert(
      fc.property(fc.oneof(changes.map(changed), cut, random), (bytes) =>
        findDescriptors(WORKSPACE, bytes, 0).every(({ status }) => status !== 'valid'),
      ),
      MANY,
    );
  });

  test('is safe from changes under a recomputed checksum', () => {
    const seen = new Set<string>();
    const property = fc.property(changes, (list) => {
      seen.add(expectHarmless(reseal(changed(list.filter(([at]) => at < 12 || at > 15)))));
    });
    fc.assert(property, MANY);
    expect([...seen].sort()).toEqual(['damaged', 'newer', 'refused', 'valid']);
  });

  test('is safe from any description', () => {
    const value = fc.oneof(
      fc.nat(8),
      fc.constantFrom(2 ** 40, -1, 1.5, '..', 'a/b', 'x'),
      fc.jsonValue(),
    );
    const bases: Spec[] = [SET.code.spec, sectorDisk('sd', [4, 2, 1, 2]), { code: 'rdp', data: 3 }];
    const field = fc.constantFrom(
      'code',
      'data',
      'parity',
      'matrix',
      'rows',
      'ring',
      'prime',
      'packetSize',
    );
    const spec = fc
      .tuple(fc.constantFrom(...bases), fc.dictionary(field, value, { maxKeys: 2 }))
      .map(([base, other]) => ({ ...base, ...other }));
    const description = fc.oneof(
      fc.jsonValue(),
      fc.record({ spec, name: value, modified: value }, { requiredKeys: ['spec'] }),
    );
    const seen = new Set<string>();
    fc.assert(
      fc.property(
        description,
        (json) => void seen.add(expectHarmless(headerWith(JSON.stringify(json)))),
      ),
      MANY,
    );
    expect([...seen].sort()).toEqual(['refused', 'valid']);
  });

  test('takes a descriptor only in its own place, also far past 2^32', () => {
    const digest = { length: 2 ** 45 + 1, checksum: 2n ** 64n - 2n };
    const trailer = Buffer.alloc(2 * HEADER.length);
    writeTrailers(SET, digest, [trailer], 0, [3]);
    const stripes = BigInt(digest.length) / BigInt(4 * 65_472);
    const rest = digest.length % (4 * 65_472);
    const at = HEADER.length + Number(stripes * 65_476n) + Math.ceil(rest / 4) + 4;
    expect(parseDescriptor(WORKSPACE, trailer, at)).toMatchObject({ status: 'valid', digest });
    expect(parseDescriptor(WORKSPACE, trailer, at % 2 ** 32).status).toBe('damaged');
    expect(parseDescriptor(WORKSPACE, HEADER, at).status).toBe('damaged');
  });
});

test("a block's checksum covers all 64 bits of its stripe", () => {
  const set = newSet({ blockSize: 16, sectorSize: 1 });
  const batch = new Batch(set, 2 ** 32 + 5, 1);
  const block = Buffer.from('twelve bytes');
  const place = Buffer.from('0500000001000000' + '02000000' + '30000000', 'hex');
  expect(slotChecksum(crc32c(block), set.id, batch.first, 2, 48)).toBe(
    crc32c(Buffer.concat([block, Buffer.alloc(16, 7), place])),
  );
  expect(batch.offsetOf(2)).toBe(set.descriptorBytes + 16 * (2 ** 32 + 5));
});

test('the check values on the format page are right', () => {
  expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
  expect(crc64(Buffer.from('123456789'))).toBe(0xae8b14860a799888n);
});

test.each<[SetOptions, string, RegExp]>([
  [{ blockSize: 2 ** 26 + 1 }, 'ERR_INVALID_ARGUMENT', /blockSize.*67108864/],
  [{ blockSize: 2 ** 26 }, 'ERR_INVALID_ARGUMENT', /stripe.*256 MiB/],
  [{ sectorSize: 2 ** 20 + 1 }, 'ERR_INVALID_ARGUMENT', /sectorSize/],
  [
    { spec: { code: 'rdp', data: 6, packetSize: 2 ** 24 } },
    'ERR_INVALID_ARGUMENT',
    /block.*64 MiB/,
  ],
  [{ spec: sectorDisk('sd', [4097, 1, 1, 1], 'gf65536') }, 'ERR_INVALID_SPEC', /disks.*4096/],
  [{ name: '../x' }, 'ERR_INVALID_ARGUMENT', /name/],
])('%j is refused', (options, code, message) => {
  expectRefusal(() => newSet(options), code as 'ERR_INVALID_SPEC', message);
});

test('a header past 1 MiB is refused', () => {
  const json = Buffer.from(SET.json)
    .toString()
    .padEnd(2 ** 20);
  expectRefusal(
    () => WORKSPACE.setOf(SET.id, Buffer.from(json), 64, 1),
    'ERR_INVALID_ARGUMENT',
    /header/,
  );
  expect(parseDescriptor(WORKSPACE, headerWith(json), 0).status).toBe('damaged');
});

describe('size beyond the overhead of the code', () => {
  function worstExcess(spec: Spec, from: number): number {
    const set = newSet({ spec });
    let worst = 0;
    for (let length = from; length < from + 2 ** 25; length += 9973) {
      const ideal = (length * set.blockCount) / set.dataBlocks.length;
      worst = Math.max(worst, (set.shardBytes(length) * set.code.disks) / ideal - 1);
    }
    return worst;
  }
  const tiers = [
    { disks: 4, rows: 3 },
    { disks: 3, rows: 4 },
  ];

  test.each(
    titled<Spec>([
      { code: 'reed-solomon', data: 4, parity: 2 },
      { code: 'reed-solomon', data: 40, parity: 20 },
      ...(['raid5', 'raid6', 'cyclic', 'rotary', 'evenodd', 'rdp'] as const).flatMap((code) =>
        [4, 10, 16].map((data) => ({ code, data })),
      ),
      { code: 'cone', matrices: fieldCone([7, 1, 12, 9]) },
      sectorDisk('sd', [8, 16, 1, 2]),
      sectorDisk('pmds', [8, 16, 1, 2], 'gf65536'),
      { code: 'flexible-pmds', disks: 5, paritySectors: 2, tiers },
    ]),
  )('is under 1%% from 100 MB: %s', (_, spec) => {
    expect(worstExcess(spec, 1e8)).toBeLessThan(0.01);
  });

  test.each(
    titled<Spec>([
      { code: 'reed-solomon', data: 255, parity: 1 },
      sectorDisk('sd', [24, 32, 1, 2], 'gf65536'),
    ]),
  )('is under 1%% from 1 GB for the wide %s', (_, spec) =>
    expect(worstExcess(spec, 1e9)).toBeLessThan(0.01),
  );
});
