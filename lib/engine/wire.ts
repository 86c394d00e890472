// A program as the 32-bit words that native/program.cc reads. NONE is 0xFFFFFFFF.
//
//   header    modulus, packets, blocks, temporaries
//   xor       0, target, count, sources
//   dot       1, input count, output count, inputs, outputs, addends, coefficients row by row
//   syndrome  2, counts of terms, pOnly and qOnly, those three lists, p, q, a, b, carry
//   compare   3, left, right
import type { Program } from '../planner/program';
import type { Step } from '../planner/steps';

export function toWire(program: Program): Uint32Array {
  const { ring, packets, blocks, temporaries, steps } = program;
  const parts = [[ring.modulus, packets, blocks, temporaries], ...steps.flatMap(partsOf)];
  const words = new Uint32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    for (let index = 0; index < part.length; index++) words[at++] = part[index];
  }
  return words;
}

function partsOf(step: Step): ArrayLike<number>[] {
  switch (step.kind) {
    case 'xor':
      return [[0, step.target, step.sources.length], step.sources];
    case 'dot': {
      const { inputs, outputs, addends, coefficients } = step;
      return [[1, inputs.length, outputs.length], inputs, outputs, addends, ...coefficients];
    }
    case 'syndrome': {
      const { terms, pOnly, qOnly, p, q, a, b, carry } = step;
      const counts = [2, terms.length, pOnly.length, qOnly.length];
      return [counts, terms, pOnly, qOnly, [p, q, a, b, Number(carry)]];
    }
    case 'compare':
      return [[3, step.left, step.right]];
  }
}
