// Replacing a file by the rules of Windows. The platform tests do it under Wine.
import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { replaceFile } from '../../lib/io/replace';
import { scratch } from './support/sets';

const windows = vi.hoisted(() => ({ heldFor: 0, waited: 0 }));

vi.mock('node:timers/promises', () => ({
  setTimeout: async (milliseconds: number) => {
    windows.waited += milliseconds;
  },
}));
vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof import('node:fs/promises')>();
  const rename = async (from: string, to: string) => {
    const isReadOnly = ((await real.stat(to)).mode & 0o200) === 0;
    if (!isReadOnly && windows.waited >= windows.heldFor) return real.rename(from, to);
    throw Object.assign(new Error('refused'), { code: isReadOnly ? 'EPERM' : 'EACCES' });
  };
  return { ...real, rename };
});

beforeEach(() => void vi.spyOn(process, 'platform', 'get').mockReturnValue('win32'));
afterEach(() => void vi.restoreAllMocks());

function readOnlyTarget(heldFor: number): [string, string] {
  Object.assign(windows, { heldFor, waited: 0 });
  const [from, to] = ['new', 'old'].map((name) => join(scratch(), name));
  writeFileSync(from, 'new');
  writeFileSync(to, 'old');
  chmodSync(to, 0o444);
  return [from, to];
}

test('a target that is read-only, and held for two seconds, is replaced', async () => {
  const [from, to] = readOnlyTarget(2000);
  await replaceFile(from, to);
  expect(readFileSync(to, 'utf8')).toBe('new');
});

test('one that is held for good is left as it was, after a short while', async () => {
  const [from, to] = readOnlyTarget(Number.POSITIVE_INFINITY);
  await expect(replaceFile(from, to)).rejects.toThrow('refused');
  expect([readFileSync(to, 'utf8'), statSync(to).mode & 0o777]).toEqual(['old', 0o444]);
  expect(windows.waited).toBeLessThan(5000);
});
