// The shipped binaries on CPUs that this machine is not.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { describe, expect, inject, test } from 'vitest';
import { answers } from './answers';
import { installed, run, runtime } from './commands';
import { expectCommandRestores, expectNative } from './round-trips';

const cwd = inject('project');

function expectConsistent(node: string[], sets: string[], checksums: string[], thorough: boolean) {
  const file = join(inject('scratch'), 'answers');
  const questions = answers(thorough);
  writeFileSync(file, serialize(questions));
  const report = JSON.parse(run([...node, 'consistency.cjs', file], { cwd }).stdout);
  expect(report).toMatchObject({
    kernels: sets.flatMap((set) =>
      [1, 2, 4, ...(set === 'int64' ? [8] : [])].map((unroll) => `${set}x${unroll}`),
    ),
    checksums,
    wrong: [],
  });
  expect(report.checks).toBeGreaterThan(report.kernels.length * (1000 + questions.vectors.length));
}

describe('linux-arm64', () => {
  // ARMv8.0, so an instruction of any later revision faults.
  const emulator = ['qemu-aarch64', '-cpu', 'cortex-a53', '-L', '/usr/aarch64-linux-gnu'];
  const node = [...emulator, runtime('node20-arm64')];

  test("every kernel agrees with the reference and the peers' vectors", () => {
    expectConsistent(node, ['int64', 'neon'], ['tables', 'pmull'], true);
  });

  test('the command restores a file', () => {
    expectCommandRestores([...node, installed(cwd, 'bin', 'shardwright.js')], { cwd });
  });
});

describe.each([
  ['qemu64', ['int64', 'sse2'], ['tables']],
  ['Nehalem', ['int64', 'sse2', 'ssse3'], ['tables']],
  // Less the system features that qemu would warn it cannot emulate.
  [
    'Haswell,-pcid,-x2apic,-tsc-deadline,-hle,-invpcid,-rtm',
    ['int64', 'sse2', 'ssse3', 'avx2'],
    ['tables', 'pclmul'],
  ],
])('x86-64 on %s', (cpu, sets, checksums) => {
  const node = ['qemu-x86_64', '-cpu', cpu, runtime('node20')];

  test(`just ${sets} are offered, and they agree with the reference`, () => {
    expectConsistent(node, sets, checksums, false);
  });

  test('the default kernel does a round trip', () => {
    expectNative([...node, 'by-require.cjs'], { cwd });
  });
});
