// A program as the 32-bit words that native/program/program.cc reads. NONE is 0xFFFFFFFF.
//
//   header    modulus, packets, blocks, temporaries
//   xor       0, target, count, sources
//   dot       1, input count, output count, inputs, outputs, addends, coefficients row by row
//   syndrome  2, counts of terms, pOnly and qOnly, those three lists, p, q, a, b, carry
//   compare   3, left, right
//   transform 4, 1 if split, layers, input count, output count, inputs, outputs, addends, the inputs'
//             points and scales, the outputs' too, weights, and the field's products, skews and slopes
//   circuit   5, family, a dot step's counts and lists, a count of words, and in those the step to
//             run where there is no such circuit; with none, that is the dot step
//   cauchy    6, input count, output count, inputs, outputs, addends, then points and scales as above
import { cauchyDot, cosetForm } from '../algebra/cauchy';
import { CIRCUIT_FAMILIES, type DotStep, type Step } from '../algebra/steps';
import { subspacesOf } from '../algebra/subspace';
import type { WordRing } from '../algebra/word-ring';
import type { Program } from '../planner/program';
import { reuseTemporaries } from '../planner/temporaries';

/** Writes into `room` where that is long enough. */
export function toWire(program: Program, room?: Uint32Array): Uint32Array {
  const { ring, packets, blocks, temporaries, steps } = reuseTemporaries(program);
  const parts: ArrayLike<number>[] = [[ring.modulus, packets, blocks, temporaries]];
  for (const step of steps) for (const part of partsOf(ring, step)) parts.push(part);
  const length = lengthOf(parts);
  const words = room && length <= room.length ? room.subarray(0, length) : new Uint32Array(length);
  let at = 0;
  for (const part of parts) {
    words.set(part, at);
    at += part.length;
  }
  return words;
}

function lengthOf(parts: readonly ArrayLike<number>[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}

function partsOfDot({ inputs, outputs, addends, coefficients }: DotStep): ArrayLike<number>[] {
  return [[inputs.length, outputs.length], inputs, outputs, addends, ...coefficients];
}

function partsOf(ring: WordRing, step: Step): ArrayLike<number>[] {
  switch (step.kind) {
    case 'xor':
      return [[0, step.target, step.sources.length], step.sources];
    case 'dot':
      // The engine makes a dot step's tables from the modulus alone, which fits no other basis.
      if (ring.basis) throw new Error('a dot step needs the polynomial basis');
      return [[1], ...partsOfDot(step)];
    case 'syndrome': {
      const { terms, pOnly, qOnly, p, q, a, b, carry } = step;
      const counts = [2, terms.length, pOnly.length, qOnly.length];
      return [counts, terms, pOnly, qOnly, [p, q, a, b, Number(carry)]];
    }
    case 'cauchy': {
      const { from, to, addends } = step;
      const counts = [6, from.cells.length, to.cells.length];
      return [
        counts,
        from.cells,
        to.cells,
        addends,
        from.points,
        from.scales,
        to.points,
        to.scales,
      ];
    }
    case 'transform': {
      const { from, to, addends, isSplit, layers } = step;
      const form = cosetForm(ring, step);
      const { products, skews, slopes } = subspacesOf(ring);
      return [
        [4, Number(isSplit), layers, from.cells.length, to.cells.length],
        ...[from.cells, to.cells, addends],
        ...[from.points, form.from.scales, to.points, form.to.scales],
        ...[form.weights, products, skews, slopes],
      ];
    }
    case 'circuit': {
      const { plain } = step;
      const dot = plain.kind === 'dot' ? plain : cauchyDot(ring, plain);
      const otherwise = plain.kind === 'transform' ? partsOf(ring, plain) : [];
      const family = CIRCUIT_FAMILIES.indexOf(step.family);
      return [[5, family], ...partsOfDot(dot), [lengthOf(otherwise)], ...otherwise];
    }
    case 'compare':
      return [[3, step.left, step.right]];
  }
}
