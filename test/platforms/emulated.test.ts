// The shipped binaries on CPUs that this machine is not.
import { describe, expect, inject, test } from 'vitest';
import { fromNpm, installed, nodeRelease, run } from './commands';
import { expectConsistent } from './consistency';
import { expectCommandRestores, expectNative } from './round-trips';

const cwd = inject('project');
// Nothing here uses TLS, and an emulated Node takes seconds to load extra certificates.
const options = { cwd, env: { NODE_EXTRA_CA_CERTS: undefined } };

describe('linux-arm64', () => {
  // ARMv8.0, so an instruction of any later revision faults.
  const emulator = ['qemu-aarch64', '-cpu', 'cortex-a53', '-L', '/usr/aarch64-linux-gnu'];
  const node = [...emulator, fromNpm('node20-arm64', 'bin', 'node')];

  test("every kernel agrees with the reference and the peers' vectors", () => {
    expectConsistent(node, options, { sets: ['int64', 'neon'], checksums: ['tables', 'pmull'] });
  });

  test("it pins a caller's memory, though its C++ library is not Node's", () => {
    expect(run([...node, '-p', 'require("./addon.cjs").pinsMemory'], options).stdout).toBe(
      'true\n',
    );
    expect(run([...node, '--expose-gc', 'pinned.cjs'], options).stdout).toBe(
      'held, and then freed\n',
    );
  });

  test('the command restores a file', () => {
    expectCommandRestores([...node, installed(cwd, 'bin', 'shardwright.js')], options);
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
  const node = ['qemu-x86_64', '-cpu', cpu, nodeRelease(20)];

  test(`just ${sets} are offered, and they agree with the reference`, () => {
    // Without AVX, the V8 of Node 20 miscompiles the WebAssembly kernel, which its self-test must catch.
    expectConsistent(node, options, {
      sets,
      checksums,
      isBrief: true,
      lacksWasm: !sets.includes('avx2'),
    });
  });

  test('the default kernel does a round trip', () => {
    expectNative([...node, 'by-require.cjs'], options);
  });
});
