// The reference judges everything else, so it is itself held to published values.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { crcOfPrefixes } from './crc';
import { rank, upTo } from './gf2';
import { referenceFor } from './index';
import { namedMatrix } from './matrices';
import { sectorDisk } from './ring-codes';
import { ringNamed } from './rings';

test('imports nothing from outside its folder', () => {
  const sources = readdirSync(__dirname).filter((name) => !name.endsWith('.test.ts'));
  expect(sources).toContain('index.ts');
  for (const name of sources) {
    expect(readFileSync(join(__dirname, name), 'utf8'), name).not.toMatch(/from '(?!\.\/)/);
  }
});

test.each([
  ['isal-rs', '01010101 01020408 01041040'],
  ['cauchy', '47a77aba a747ba7a 7aba47a7'],
  ['backblaze', '1b1c1214 1c1b1412 12141b1c'],
  ['zfec', '7740380e c7a70d6c 53026f3f'],
  ['jerasure', '01010101 01d95cac 01468fc8'],
  ['snapraid', '01010101 01020408 01f5d2c4'],
])('has the 4+3 %s matrix', (name, rows) => {
  const hex = namedMatrix(name, 4, 3).map((row) => Buffer.from(row).toString('hex'));
  expect(hex.join(' ')).toBe(rows);
});

test.each([
  ['sd', 3, 5, 1, 'gf16', upTo(15), [0, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1]],
  ['sd', 4, 4, 1, 'm17', upTo(16), [0, 16, 15, 14, 8, 7, 6, 5, 16, 15, 14, 13, 7, 6, 5, 4]],
  ['pmds', 2, 4, 1, 'm17', [0, 1, 2, 3, 8, 9, 10, 11], [0, 16, 15, 14, 16, 15, 14, 13]],
] as const)(
  'has the global checks of %s, %i by %i',
  (code, rows, disks, m, ring, first, second) => {
    const shape = { rows, disks, parityDisks: m, paritySectors: 2 };
    const { columns } = sectorDisk({ code, ...shape, ring, packetSize: 1 });
    const symbols = ringNamed(ring);
    const weights = (check: number) =>
      upTo(rows * disks).map((block) =>
        BigInt.asUintN(symbols.degree, columns(block)[0] >> BigInt(check * symbols.degree)),
      );
    expect(weights(0)).toEqual(first.map((exponent) => symbols.alpha(exponent)));
    expect(weights(1)).toEqual(second.map((exponent) => symbols.alpha(exponent)));
  },
);

test("Z17's Q is the paper's doubling of little-endian words", () => {
  const data = [Uint8Array.of(0, 0, 0, 0), Uint8Array.of(0x34, 0x12, 0x01, 0x80)];
  const q = referenceFor({ code: 'cyclic', data: 2 }).encode(data)[3];
  expect([...q]).toEqual([0x68, 0x24, 0xfd, 0xff]);
});

test('finds ranks', () => {
  expect(rank([0n])).toBe(0);
  expect(rank([0b011n, 0b110n, 0b101n])).toBe(2);
  expect(rank(upTo(100).map((at) => 3n << BigInt(at)))).toBe(100);
});

test('has the published check values of both CRCs', () => {
  expect(crcOfPrefixes(32, Buffer.from('123456789'))[9]).toBe(0xe3069283n);
  expect(crcOfPrefixes(64, Buffer.from('123456789'))[9]).toBe(0xae8b14860a799888n);
});
