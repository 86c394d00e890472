// Type-checks a user's code against the built package in dist/.
import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../shards/support/sets';

const ROOT = join(__dirname, '..', '..');
const SOURCE = `
  import Whole, { ReedSolomonErasure } from 'shardwright/compat/reed-solomon-erasure';
  export const named: ReedSolomonErasure = ReedSolomonErasure.fromBytes();
  export const asInTheFork: Whole = Whole.fromBytes();
  export const asInTheOriginal: ReedSolomonErasure = Whole.ReedSolomonErasure.fromBytes();`;

test.each([
  ['nodenext', 'nodenext'],
  ['preserve', 'bundler'],
])('every import of the wasm class type-checks with module %s', (module, moduleResolution) => {
  const project = scratch();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules', 'shardwright'), 'junction');
  const files = ['user.mts', 'user.cts'];
  for (const file of files) writeFileSync(join(project, file), SOURCE);
  const compilerOptions = { module, moduleResolution, strict: true, noEmit: true, lib: ['es2022'] };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));

  const tsc = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', project]);
  expect([String(stdout), status]).toEqual(['', 0]);
});
