// The outer codes of flexible PMDS, over GF(256^d), with σ(v) = v^256. Both evaluate a polynomial
// in σ of degree below K. Such a polynomial is linear over GF(256), so a row's local parities are
// evaluations too, and any K evaluations at independent points determine it.
import { type Element, ExtensionField } from '../algebra/extension-field';
import { range } from '../algebra/integers';

export type Construction = 'linearized' | 'gabidulin';

export interface OuterCode {
  readonly field: ExtensionField;
  /** Symbol K + j is the sum over t of parity[j][t] * symbol t. */
  readonly parity: Element[][];
}

/** `widths` says how many symbols each row holds. */
export function outerDegree(construction: Construction, widths: readonly number[]): number {
  return construction === 'gabidulin' ? widths.reduce((sum, width) => sum + width) : widths[0];
}

export function buildOuterCode(
  construction: Construction,
  widths: readonly number[],
  dimension: number,
): OuterCode {
  const field = new ExtensionField(outerDegree(construction, widths));
  // Gabidulin needs all N points independent. The linearized code reuses one row's worth, and
  // tells rows apart by multipliers of distinct norms, which is why its field can be so small.
  // With a single row and the multiplier 1, it is Gabidulin's.
  const rowWidths = construction === 'gabidulin' ? [field.degree] : widths;
  const multipliers = withDistinctNorms(field, rowWidths.length);

  // Entry t of a symbol is σ^t(β) * a * σ(a) * ... * σ^(t-1)(a): apply v -> σ(v) * a, t times.
  const generator = range(0, dimension).map((): Element[] => []);
  rowWidths.forEach((width, row) => {
    const timesMultiplier = field.columnsOf(multipliers[row]);
    for (let place = 0; place < width; place++) {
      let entry = field.basis(place);
      for (const generatorRow of generator) {
        generatorRow.push(entry);
        entry = field.addProduct(field.fromNumber(0), timesMultiplier, field.frobenius(entry));
      }
    }
  });

  makeSystematic(field, generator);
  const parity = range(dimension, generator[0].length).map((j) => generator.map((row) => row[j]));
  return { field, parity };
}

/** Counting up from 1 in base 256, each element whose norm has not yet appeared. */
function withDistinctNorms(field: ExtensionField, count: number): Element[] {
  const byNorm = new Map<number, Element>();
  for (let number = 1; byNorm.size < count; number++) {
    const element = field.fromNumber(number);
    const norm = field.norm(element);
    if (!byNorm.has(norm)) byNorm.set(norm, element);
  }
  return [...byNorm.values()];
}

/** Every leading minor generates a shorter code of the same kind, so no pivot is ever zero. */
function makeSystematic(field: ExtensionField, rows: Element[][]): void {
  rows.forEach((pivot, column) => {
    const later = range(column + 1, pivot.length);
    const scale = field.columnsOf(field.invert(pivot[column]));
    for (const j of later) pivot[j] = field.addProduct(field.fromNumber(0), scale, pivot[j]);
    for (const row of rows) {
      if (row === pivot) continue;
      const factor = field.columnsOf(row[column]);
      for (const j of later) field.addProduct(row[j], factor, pivot[j]);
    }
  });
}
