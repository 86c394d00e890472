import { expect, test } from 'vitest';
import { growingPartSize, MAX_PARTS, partsOf } from '../../lib/store/backends/s3/parts';
import { expectRejection } from '../support/refusals';
import { all, bytesOf, chunksOf, expectBytes } from './bytes';

test("parts stay within S3's limits, and together hold over 6 TiB", () => {
  const sizes = Array.from({ length: MAX_PARTS }, (_, i) => growingPartSize(i + 1));
  expect([Math.min(...sizes), Math.max(...sizes)]).toEqual([5 * 2 ** 20, 2 ** 30]);
  expect(new Set(sizes.slice(0, 3000)).size).toBe(1);
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(6 * 2 ** 40);
});

test.each([
  [0, [0]],
  [10, [10]],
  [11, [10, 1]],
  [60, [10, 20, 30]],
])('%i bytes are cut into %j, however they arrive', async (length, sizes) => {
  for (const chunk of [1, 7, 10, 100]) {
    const parts = await all(partsOf(chunksOf(bytesOf(length), chunk), undefined, (n) => 10 * n));
    expect(parts.map(({ number, bytes, isLast }) => [number, bytes.length, isLast])).toEqual(
      sizes.map((size, i) => [i + 1, size, i === sizes.length - 1]),
    );
    expectBytes(Buffer.concat(parts.map((part) => part.bytes)), bytesOf(length));
  }
});

test('there is no part after the 10,000th', async () => {
  const cut = (length: number) => all(partsOf(chunksOf(bytesOf(length)), undefined, () => 1));
  expect(await cut(MAX_PARTS)).toHaveLength(MAX_PARTS);
  await expectRejection(cut(MAX_PARTS + 1), 'ERR_UNSUPPORTED');
});
