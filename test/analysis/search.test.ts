import { expect, test } from 'vitest';
import { createCodec } from '../../lib';
import { combinations, range } from '../../lib/algebra/integers';
import { checkProperty, searchSdCode } from '../../lib/analysis';
import { expectRefusal, expectRoundTrips } from './helpers';

const SHAPE = { disks: 6, rows: 3, parityDisks: 1, paritySectors: 3 };

test('the code that it finds rebuilds real bytes after any disk and any three blocks', () => {
  const spec = searchSdCode(SHAPE, { seed: 3 });
  expect(spec).toEqual({ code: 'sd', ...SHAPE, ring: 'gf256', coefficients: [1, 22, 42, 103] });
  expect(createCodec(spec).spec).toEqual(JSON.parse(JSON.stringify(spec)));
  const losses = range(0, 6).flatMap((disk) => {
    const alive = range(0, 18).filter((block) => block % 6 !== disk);
    return [...combinations(alive, 3)].map((sectors) => [disk, disk + 6, disk + 12, ...sectors]);
  });
  expect(expectRoundTrips(spec, losses)).toBe(2730);
});

test('other seeds find other codes, which stay SD when shortened', () => {
  const specs = [4, 5, 7].map((seed) => searchSdCode(SHAPE, { seed }));
  expect(new Set(specs.map((spec) => `${spec.coefficients}`)).size).toBe(3);
  for (const spec of specs) expect(checkProperty({ ...spec, rows: 2 }, 'sd').holds).toBe(true);
});

test.each([
  { ring: 'gf16', parityDisks: 1, paritySectors: 2 },
  { ring: 'm17', parityDisks: 1, paritySectors: 3 },
  { ring: 'm11', parityDisks: 1, paritySectors: 3, packetSize: 8 },
  { ring: 'gf65536', parityDisks: 2, paritySectors: 3 },
] as const)('searches %j', (fields) => {
  const spec = searchSdCode({ disks: 4, rows: 2, ...fields }, { seed: 2 ** 32 - 1 });
  expect(spec).toMatchObject(fields);
  expect(checkProperty(spec, 'sd').holds).toBe(true);
});

test('gives up at either limit, and names it', () => {
  const hopeless = { ...SHAPE, ring: 'gf16' } as const;
  const search = (options: object) => (): unknown => searchSdCode(hopeless, options);
  expectRefusal(search({ maxAttempts: 5 }), 'ERR_NOT_FOUND', /in 5 attempts.*raise maxAttempts/);
  expectRefusal(search({ maxPatterns: 2730 }), 'ERR_NOT_FOUND', /raise maxPatterns/);
  expectRefusal(search({ maxPatterns: 2729 }), 'ERR_UNSUPPORTED', /2730 loss patterns/);
});

test.each([
  [null, /^shape must/],
  [{ ...SHAPE, code: 'pmds' }, /^code must/],
  [{ ...SHAPE, coefficients: [1] }, /no field "coefficients"/],
  [{ ...SHAPE, paritySectors: -1 }, /^paritySectors must/],
  [{ ...SHAPE, rows: undefined }, /^rows must/],
  [{ ...SHAPE, ring: 'gf7' }, /^ring must/],
])('refuses the shape %j', (shape, message) => {
  expectRefusal(() => searchSdCode(shape as never), 'ERR_INVALID_SPEC', message);
});

test.each(['seed', 'maxAttempts', 'maxPatterns', 'tries'])('refuses %s: -1', (name) => {
  const call = (): unknown => searchSdCode(SHAPE, { [name]: -1 });
  expectRefusal(call, 'ERR_INVALID_ARGUMENT', new RegExp(name));
});
