// Any matrix with few products. A row's coefficients span at most 8 dimensions over GF(2), and often
// far fewer. Written in a basis of that span that starts with 1, the row is a plain sum of inputs for
// each element of the basis, and one product for each but the first:
//
//   23a + 23b + 22c + 22d + e = 22 * (a + b + c + d) + (a + b + e)
//
// A sum is a mask of inputs. Those that may be multiplied are the words of a binary code, which has
// one for each linear map λ from bytes to bits with λ(1) = 0: the inputs whose coefficient λ takes to 1.
// Any basis of that code will do, so each next word is the cheapest to make from the sums so far.
import { range } from '../algebra/integers';
import { COST, type Signal, type Wiring } from './circuit';

type Matrix = readonly (readonly number[])[];

/** The matrix as it stands: a product for each entry. */
function byEntries(matrix: Matrix): Wiring {
  return (gates, inputs) => matrix.map((row) => gates.combine(row, inputs));
}

/** For at most 32 inputs. */
function byBases(matrix: Matrix): Wiring {
  const sums = new Sums(matrix[0].length);
  const rows = matrix.map((row) => decompose(row, sums));
  return (gates, inputs) => {
    const signals = new Map<number, Signal>(inputs.map((input, at) => [1 << at, input]));
    for (const [mask, part] of sums.recipes)
      signals.set(mask, gates.add(signals.get(mask ^ part) ?? null, signals.get(part) ?? null));
    return rows.map((terms) =>
      gates.combine(
        terms.map(({ factor }) => factor),
        terms.map(({ mask }) => signals.get(mask) ?? null),
      ),
    );
  };
}

/** The same, after adding to each row those earlier ones that leave it the fewest dimensions. */
function byDifferences(matrix: Matrix): Wiring {
  const subsets: number[][] = [];
  const rows = matrix.map((row, at) => {
    const choices = range(0, 1 << Math.min(at, 4)).map((mask) =>
      range(0, at).filter((other) => (mask >> (at - 1 - other)) & 1),
    );
    const sumWith = (others: readonly number[]): number[] =>
      row.map((entry, column) => others.reduce((sum, other) => sum ^ matrix[other][column], entry));
    const costs = choices.map((others) => 6 * dimensionOf(sumWith(others)) + others.length);
    subsets.push(choices[costs.indexOf(Math.min(...costs))]);
    return sumWith(subsets[at]);
  });
  const differences = byBases(rows);
  return (gates, inputs) => {
    const outputs = differences(gates, inputs);
    subsets.forEach((others, at) => {
      for (const other of others) outputs[at] = gates.add(outputs[at], outputs[other]);
    });
    return outputs;
  };
}

/** Of the span of these bytes and 1. */
function dimensionOf(bytes: readonly number[]): number {
  const basis = [1];
  for (const byte of bytes) {
    const rest = basis.reduce((left, element) => Math.min(left, left ^ element), byte);
    if (rest !== 0) basis.push(rest);
  }
  return basis.length;
}

export function waysToMultiply(matrix: Matrix): Wiring[] {
  return [byEntries(matrix), byBases(matrix), byDifferences(matrix)];
}

function weightOf(mask: number): number {
  const pairs = mask - ((mask >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The sums that have been made. */
class Sums {
  /** In order: each is the sum of this part and of the rest of it. */
  readonly recipes = new Map<number, number>();
  readonly multiplied = new Set<number>();
  readonly #known: number[];

  constructor(inputCount: number) {
    this.#known = range(0, inputCount).map((input) => 1 << input);
  }

  /** Known sums that add up to the mask, each of which leaves as little of it as any. */
  partsOf(mask: number): number[] {
    const parts: number[] = [];
    for (let rest = mask; rest !== 0; rest ^= parts[parts.length - 1]) {
      let [best, least] = [0, 33];
      for (const known of this.#known) {
        const left = weightOf(rest ^ known);
        if (left >= least) continue;
        best = known;
        least = left;
      }
      parts.push(best);
    }
    return parts;
  }

  make(mask: number): void {
    let soFar = 0;
    for (const part of this.partsOf(mask)) {
      soFar ^= part;
      if (this.#known.includes(soFar)) continue;
      this.#known.push(soFar);
      this.recipes.set(soFar, part);
    }
  }
}

/** Sums, with the factors that weigh them into the row. */
function decompose(row: readonly number[], sums: Sums): { mask: number; factor: number }[] {
  const wordOf = (map: number): number =>
    row.reduce((mask, entry, at) => mask | ((weightOf(entry & map) & 1) << at), 0);
  const cheapest = (maps: number[], isMultiplied: boolean): number => {
    const costs = maps.map((map) => {
      const isSplit = !isMultiplied || sums.multiplied.has(words[map]);
      return words[map] === 0 ? 0 : sums.partsOf(words[map]).length + (isSplit ? 0 : COST.split);
    });
    const map = maps[costs.indexOf(Math.min(...costs))];
    sums.make(words[map]);
    if (isMultiplied) sums.multiplied.add(words[map]);
    return map;
  };

  // A map is the mask of the bits that it adds up, so the odd ones take 1 to 1.
  const words = range(0, 256).map(wordOf);
  const chosen: number[] = [];
  let [span, left] = [[0], range(1, 128).map((half) => 2 * half)];
  while (left.length > 0) {
    const map = cheapest(left, true);
    chosen.push(map);
    span = [...span, ...span.map((other) => other ^ map)];
    left = left.filter((other) => !span.includes(other));
  }
  chosen.push(
    cheapest(
      span.map((map) => map | 1),
      false,
    ),
  );

  // The factors are the dual basis: each goes to 1 under its own map, and to 0 under the others.
  return chosen.map((own) => ({
    mask: words[own],
    factor: range(0, 256).findIndex((byte) =>
      chosen.every((map) => (weightOf(byte & map) & 1) === Number(map === own)),
    ),
  }));
}
