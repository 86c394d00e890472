import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';

const MIB = 2 ** 20;

function pipe(mebibytes: number): { length: number; restored: number; peak: number } {
  const script = join(__dirname, 'large-pipe.cjs');
  return JSON.parse(execFileSync(process.execPath, [script, `${mebibytes}`], { encoding: 'utf8' }));
}

test('5 GiB pass through a pipe exactly, in the memory that 300 MiB take', () => {
  const [small, large] = [pipe(300), pipe(5 * 1024)];
  expect(large).toMatchObject({ length: 5 * 2 ** 30, restored: 5 * 2 ** 30 });
  // When the collector runs moves the peak a little. A leak of 1% of the content would show.
  expect(large.peak - small.peak).toBeLessThan(48 * MIB);
}, 900_000);
