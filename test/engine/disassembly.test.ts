// The SSE2 and AVX2 syndrome loops are meant to be the paper's instruction sequences, but for
// RAID-6 on AVX2, where a shuffle does the work of two of them.
import { execFileSync } from 'node:child_process';
import { beforeAll, describe, expect, test } from 'vitest';
import { ADDON_FILE } from '../support/children';

// The last template argument is true for the encoding loop, and false for the rebuilding one.
type Loop = [generator: string, encodes: boolean, mnemonics: string[]];
const RAID6: Record<string, [string, string[]]> = {
  Sse2: ['Doubling', ['pcmpgtb', 'paddb', 'pand', 'pxor']],
  Avx2: ['BiasedDoubling', ['pshufb', 'paddb', 'pxor']],
};
const loopsOf = (isa: string): Loop[] => [
  [RAID6[isa][0], true, RAID6[isa][1]],
  [RAID6[isa][0], false, RAID6[isa][1]],
  ['Sylvester', true, ['pcmpgtw', 'paddw', 'pxor']],
  ['Sylvester', false, ['pcmpgtw', 'paddw', 'pxor', 'psllw', 'psrlw']],
];

describe.runIf(process.arch === 'x64' && process.platform === 'linux')('the built addon', () => {
  let functions: { name: string; body: string }[];

  beforeAll(() => {
    const flags = ['--disassemble', '--demangle', '--no-show-raw-insn'];
    const listing = execFileSync('objdump', [...flags, ADDON_FILE], {
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    });
    functions = listing.split('\n\n').map((body) => ({
      name: body
        .slice(0, body.indexOf('\n'))
        .replace(/shardwright::|\(anonymous namespace\)::/g, ''),
      body,
    }));
  });

  describe.each([
    ['Sse2', '', 'xmm'],
    ['Avx2', 'v', 'ymm'],
  ])('%s', (isa, prefix, register) => {
    test.each(loopsOf(isa))(
      'the %s loop (encoding: %s) uses %j',
      (generator, encodes, mnemonics) => {
        for (const unroll of [1, 2, 4]) {
          const pattern = new RegExp(
            `SyndromeLoop<${generator}<${isa}>.*, ${encodes}>::run<${unroll}u, [^>]*Form\\)0`,
          );
          const loops = functions.filter(
            ({ name }) => pattern.test(name) && !name.includes('.cold'),
          );
          expect(loops, `x${unroll}`).not.toEqual([]);
          for (const { name, body } of loops) {
            const count = (mnemonic: string): number =>
              body.match(new RegExp(`\\t${prefix}${mnemonic} .*%${register}`, 'g'))?.length ?? 0;
            expect(
              mnemonics.filter((mnemonic) => count(mnemonic) < unroll),
              name,
            ).toEqual([]);
          }
        }
      },
    );
  });
});
