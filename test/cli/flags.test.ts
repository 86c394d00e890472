import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseSize, specFrom } from '../../lib/cli/flags';
import { scratch } from '../shards/support/sets';
import { expectRefusal } from '../support/refusals';

test.each(['65536', '64k', '64K', '64kb', '64KiB', ' 64 kib ', '0.0625M'])(
  '%j is 64 KiB',
  (text) => {
    expect(parseSize(text)).toBe(65_536);
  },
);

test.each(['', 'k', '-1', '1.5', '64x', '1e3', '1,024'])('%j is no size', (text) => {
  expect(() => parseSize(text)).toThrow(/such as 4096/);
});

test('flags make a spec', () => {
  expect(specFrom({})).toEqual({ code: 'reed-solomon', data: 4, parity: 2 });
  expect(specFrom({ code: 'raid-6', parity: 2 })).toEqual({ code: 'raid6', data: 4 });
  expect(specFrom({ code: 'sd', data: 5, parity: 1, rows: 4, paritySectors: 2 })).toEqual({
    code: 'sd',
    disks: 6,
    rows: 4,
    parityDisks: 1,
    paritySectors: 2,
  });
});

test.each([
  [{ code: 'raid6', parity: 3 }, /always has 2/],
  [{ code: 'sd', disks: 6 }, /add --rows, --parity-disks, --parity-sectors/],
  [{ code: 'sd', disks: 6, data: 4, parity: 1 }, /disagree/],
  [{ code: 'cone' }, /--spec/],
  [{ spec: '{code:1}' }, /not valid JSON/],
])('%j is refused', (flags, message) => {
  expectRefusal(() => specFrom(flags), 'ERR_INVALID_ARGUMENT', message);
});

test.each(['utf8', 'utf16le'] as const)(
  'a spec file may be %s with a byte-order mark',
  (encoding) => {
    const path = join(scratch(), 'spec.json');
    writeFileSync(path, '\ufeff{"code":"RDP","data":3}\r\n', encoding);
    expect(specFrom({ spec: `@${path}` })).toEqual({ code: 'rdp', data: 3 });
  },
);
