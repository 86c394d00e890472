// Any correct program gives the right bytes; these check that it is also the cheap one.
import { expect, test } from 'vitest';
import type { Spec } from '../../lib';
import { inputsOf } from '../../lib/algebra/steps';
import { codeFor } from '../../lib/codes';
import { Planner } from '../../lib/planner/planner';
import type { Program } from '../../lib/planner/program';
import { blocksOfDisks, choose, upTo, without } from '../support/patterns';
import { STEP_KINDS, sectorDisk, titled } from '../support/specs';

function programFor(spec: Spec, lost: readonly number[], wanted = lost): Program {
  return new Planner(codeFor(spec)).rebuild(lost, wanted) as Program;
}

const kindsOf = (program: Program) => [...new Set(program.steps.map(({ kind }) => kind))];

test.each(STEP_KINDS)(
  'the code that other tests use for the %s step does use it',
  (name, spec, lost) => {
    const kinds = name.replace(/^(byte|word) /, '').split(' and ');
    [codeFor(spec).parityBlocks, lost].forEach((blocks, at) => {
      const program = programFor(spec, blocks);
      expect(kindsOf(program)).toContain(kinds[at] ?? kinds[0]);
      expect(program.ring.wordBytes).toBe(name.startsWith('word') ? 2 : 1);
    });
  },
);

test.each(
  titled<Spec>([
    { code: 'raid6', data: 8 },
    { code: 'cyclic', data: 8 },
    { code: 'reed-solomon', data: 8, parity: 2 },
  ]),
)('rebuilding any two blocks reads each survivor once: %s', (_, spec) => {
  for (const lost of choose(upTo(10), 2)) {
    const survivors = without(upTo(10), lost);
    const inputs = programFor(spec, lost).steps.flatMap(inputsOf);
    const counts = survivors.map((block) => inputs.filter((cell) => cell === block).length);
    expect(counts, `losing ${lost}`).toEqual(survivors.map(() => 1));
  }
});

test('one block of RAID-6, or one disk of an SD code, is rebuilt by XOR alone', () => {
  const sd = sectorDisk('sd', [6, 4, 1, 2]);
  expect(kindsOf(programFor({ code: 'raid6', data: 8 }, [3]))).toEqual(['xor']);
  expect(kindsOf(programFor(sd, blocksOfDisks(sd, [2])))).toEqual(['xor']);
});

test('only what is wanted is computed', () => {
  const spec: Spec = { code: 'reed-solomon', data: 10, parity: 4 };
  const lost = [0, 1, 2, 3];
  expect(programFor(spec, lost, [2]).size).toBeLessThan(programFor(spec, lost).size / 2);
  expect(programFor(spec, lost, []).steps).toEqual([]);
});
