import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { kernels } from '../../lib';
import { defaultChoices } from '../../lib/engine/selection';
import { codeOf } from '../../lib/errors';
import { addon } from '../support/engines';
import { thrownBy } from '../support/refusals';

// CPUID.1:ECX, CPUID.1:EDX, CPUID.7:EBX, CPUID.7:ECX and XCR0.
const [SSSE3, OSXSAVE, AVX] = [1 << 9, 1 << 27, 1 << 28];
const SSE2 = 1 << 26;
const [AVX2, AVX512F, AVX512BW, AVX512VL] = [1 << 5, 1 << 16, 1 << 30, 1 << 31];
const [VBMI, VBMI2, GFNI] = [1 << 1, 1 << 6, 1 << 8];
const [XMM, YMM, ZMM] = [0x03, 0x07, 0xe7];

const MODERN = SSSE3 | OSXSAVE | AVX;
const AVX512 = AVX2 | AVX512F | AVX512BW | AVX512VL;
const OLD = ['int64', 'sse2', 'ssse3'];

const CPUS: [string, number[], string[]][] = [
  ['nothing', [0, 0, 0, 0, 0], ['int64']],
  ['SSE2 only', [0, SSE2, 0, 0, 0], ['int64', 'sse2']],
  ['AVX without AVX2', [MODERN, SSE2, 0, 0, YMM], OLD],
  ['GFNI without AVX', [SSSE3 | OSXSAVE, SSE2, 0, GFNI, XMM], OLD],
  ['AVX that the OS has not enabled', [MODERN, SSE2, AVX512, GFNI | VBMI | VBMI2, XMM], OLD],
  ['AVX without OSXSAVE', [SSSE3 | AVX, SSE2, AVX512, GFNI | VBMI | VBMI2, ZMM], OLD],
  ['AVX2', [MODERN, SSE2, AVX2, 0, YMM], [...OLD, 'avx2']],
  ['GFNI without AVX-512', [MODERN, SSE2, AVX2, GFNI, YMM], [...OLD, 'avx2', 'avx2gfni']],
  ['AVX-512 that the OS has not enabled', [MODERN, SSE2, AVX512, 0, YMM], [...OLD, 'avx2']],
  ['AVX-512 without BW', [MODERN, SSE2, AVX512 ^ AVX512BW, 0, ZMM], [...OLD, 'avx2']],
  ['AVX-512 without GFNI', [MODERN, SSE2, AVX512, 0, ZMM], [...OLD, 'avx2', 'avx512']],
  [
    'AVX-512 and GFNI without VBMI',
    [MODERN, SSE2, AVX512, GFNI | VBMI2, ZMM],
    [...OLD, 'avx2', 'avx2gfni', 'avx512'],
  ],
  [
    'AVX-512 and GFNI without VBMI2',
    [MODERN, SSE2, AVX512, GFNI | VBMI, ZMM],
    [...OLD, 'avx2', 'avx2gfni', 'avx512'],
  ],
  [
    'everything',
    [MODERN, SSE2, AVX512, GFNI | VBMI | VBMI2, ZMM],
    [...OLD, 'avx2', 'avx2gfni', 'avx512', 'avx512gfni'],
  ],
];

test('kernels() lists what runs here, and the rest are reported as skipped', () => {
  const skipped = addon
    .kernels()
    .filter(({ runs }) => !runs)
    .map(({ name }) => name);
  // Not console.log, which some of vitest's reporters hide for a test that passes.
  process.stdout.write(`kernels skipped on this CPU: ${skipped.join(', ') || 'none'}\n`);
  const tested = kernels().map(({ name }) => name);
  expect(tested).toEqual(expect.arrayContaining(['int64x1', 'int64x2', 'int64x4', 'int64x8']));
});

test.runIf(process.arch === 'x64' && process.platform === 'linux')(
  'they are those that the operating system reports',
  () => {
    const flags =
      /^flags\s*:(.*)/m.exec(readFileSync('/proc/cpuinfo', 'utf8'))?.[1].split(' ') ?? [];
    const avx512 = ['avx512f', 'avx512bw', 'avx512vl'];
    const needs = {
      int64: [],
      sse2: ['sse2'],
      ssse3: ['ssse3'],
      avx2: ['avx2'],
      avx2gfni: ['avx2', 'gfni'],
      avx512,
      avx512gfni: [...avx512, 'gfni', 'avx512vbmi', 'avx512_vbmi2'],
    };
    const expected = Object.entries(needs).filter(([, wanted]) =>
      wanted.every((flag) => flags.includes(flag)),
    );
    expect([...new Set(kernels().map(({ instructionSet }) => instructionSet))]).toEqual(
      expected.map(([name]) => name),
    );
  },
);

describe.runIf(process.arch === 'x64').each(CPUS)('on a CPU with %s', (_, registers, sets) => {
  const onCpu = () => addon.kernels(Uint32Array.from(registers));

  test('just its instruction sets run, and the last is the default', () => {
    const runnable = onCpu().filter(({ runs }) => runs);
    expect([...new Set(runnable.map(({ instructionSet }) => instructionSet))]).toEqual(sets);
    for (const name of Object.values(defaultChoices(runnable)).flatMap(Object.values)) {
      expect(runnable.find((kernel) => kernel.name === name)?.instructionSet).toBe(sets.at(-1));
    }
  });

  test('forcing any other kernel throws', async () => {
    const all = onCpu();
    vi.resetModules();
    vi.doMock('../../lib/engine/addon-file', async (original) => ({
      ...(await original<object>()),
      openAddon: () => ({ ...addon, kernels: () => all }),
    }));
    const { createCodec } = await import('../../lib');
    const outcomes = all.map(({ name }) =>
      codeOf(thrownBy(() => createCodec({ code: 'raid6', data: 4 }, { kernel: name }))),
    );
    const expected = all.map(({ instructionSet }) =>
      sets.includes(instructionSet) ? undefined : 'ERR_UNSUPPORTED',
    );
    expect(outcomes).toEqual(expected);
  });
});
