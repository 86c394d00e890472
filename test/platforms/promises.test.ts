// The check against the releases must notice each kind of broken promise.
import { cpSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { ROOT, run } from './commands';

test('a removed path, export, field or flag, or a narrowed argument, fails the check', () => {
  const copy = mkdtempSync(join(inject('scratch'), 'spoiled-'));
  for (const name of ['api', 'dist', 'package.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  for (const [file, text, replacement] of [
    ['package.json', '"./analysis"', '"./other"'],
    ['dist/index.d.ts', 'kernels, selectKernels', 'kernels'],
    ['dist/shards/stream/decode-stream.d.ts', 'readonly stallTimeout?: number;', ''],
    ['dist/shards/functions.d.ts', 'shardBytes(length: number', 'shardBytes(length: bigint'],
    ['api/command.txt', '  --salvage\n', ''],
  ]) {
    const before = readFileSync(join(copy, file), 'utf8');
    expect(before).toContain(text);
    writeFileSync(join(copy, file), before.replace(text, replacement));
  }
  const script = join(ROOT, 'scripts', 'check-promises.mjs');
  const { stderr } = run([process.execPath, script, copy], { status: 1 });
  for (const loss of ['./analysis', 'selectKernels', 'stallTimeout', 'bigint', '--salvage'])
    expect(stderr).toContain(loss);
});
