// A few seeds of the simulation. SIMULATE_FULLY adds more, and takes each fix out in turn.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { FIXES } from './simulation/fixes.cjs';

const { SIMULATE_FULLY } = process.env;
const simulate = (...args: string[]) =>
  promisify(execFile)(process.execPath, [join(__dirname, 'simulation', 'run.cjs'), ...args]);

test('no acknowledged write is lost, and no answer is false', async () => {
  const totals = JSON.parse((await simulate('--runs', SIMULATE_FULLY ? '100' : '4')).stdout);
  expect(Math.min(totals.faults, totals.kills, totals.errors)).toBeGreaterThan(10);
  expect(totals.errors).toBeLessThan(totals.calls / 2);
});

test.runIf(SIMULATE_FULLY)('a seed gives the same run each time', async () => {
  const [first, second] = await Promise.all(
    [1, 2].map(() => simulate('--seed', '7', '--runs', '3')),
  );
  expect(first.stdout).toBe(second.stdout);
});

test.runIf(SIMULATE_FULLY).concurrent.for(Object.keys(FIXES))(
  'it fails without the fix for %s',
  async (fix, { expect }) => {
    await expect(simulate('--runs', '40', '--without', fix)).rejects.toThrow(
      /failed at \d+ ms: (Assertion|Shardwright)Error/,
    );
  },
);
