// The words below 2^l are a subspace of their field, and W_l is the polynomial that vanishes on just
// those, scaled so that W_l(2^l) = 1. It is linear over GF(2), so it is constant on each coset of the
// subspace, and its derivative is a constant. The additive FFT is built from these (Lin, Chung and
// Han, 2014): a polynomial is a sum of products of the W_l, and layer l splits off W_l.
import { bitLength, range } from './integers';
import type { WordRing } from './word-ring';

class Subspaces {
  readonly bits: number;
  /** Entry l * bits + b is W_l(2^b). */
  readonly skews: Uint16Array;
  /** The derivative of each W_l. In a Cantor basis all are 1. */
  readonly slopes: Uint16Array;
  /** Entry a * bits + b is the product of the words 2^a and 2^b. */
  readonly products: Uint16Array;
  readonly #spectra = new Map<number, Float64Array>();
  /** Kept, as making a typed array takes longer than the transforms of a small one. */
  #sums = new Float64Array(0);

  constructor(private readonly field: WordRing) {
    const bits = 8 * field.wordBytes;
    this.bits = bits;
    this.skews = new Uint16Array(bits * bits);
    this.slopes = new Uint16Array(bits);
    this.products = Uint16Array.from({ length: bits * bits }, (_, at) =>
      field.multiply(1 << Math.floor(at / bits), 1 << (at % bits)),
    );
    // W_0(x) = x, and W_(l+1) is W_l * (W_l + 1), scaled.
    let values = range(0, bits).map((bit) => 1 << bit);
    for (let layer = 0, slope = 1; layer < bits; layer++) {
      const scale = field.invert(values[layer]);
      values = values.map((value) => field.multiply(value, scale));
      slope = field.multiply(slope, scale);
      this.skews.set(values, layer * bits);
      this.slopes[layer] = slope;
      values = values.map((value) => field.multiply(value, value ^ 1));
    }
  }

  /** W_layer(point). */
  valueAt(layer: number, point: number): number {
    if (layer === 0) return point;
    let value = 0;
    for (let bit = layer; point >> bit !== 0; bit++) {
      if ((point >> bit) & 1) value ^= this.skews[layer * this.bits + bit];
    }
    return value;
  }

  /**
   * For each point z below `size`, a power of two, this gives the logarithm of the product of z + y
   * over the members y other than z. As sums of logarithms those are a convolution under XOR, which
   * two Walsh-Hadamard transforms give. Doubles hold every sum exactly.
   */
  logProductsOfGaps(size: number, members: readonly number[]): number[] {
    const { order } = this.field;
    const spectrum = this.#spectrumOfLogarithms(size);
    if (this.#sums.length !== size) this.#sums = new Float64Array(size);
    const sums = this.#sums.fill(0);
    for (let at = 0; at < members.length; at++) sums[members[at]] = 1;
    walshHadamard(sums);
    for (let at = 0; at < size; at++) sums[at] *= spectrum[at];
    walshHadamard(sums);
    const logarithms: number[] = new Array(size);
    for (let at = 0; at < size; at++) {
      logarithms[at] = (sums[at] - order * Math.floor(sums[at] / order)) | 0;
    }
    return logarithms;
  }

  /** Divided by the size, as the transform back needs. 2^bits is 1 modulo the order. */
  #spectrumOfLogarithms(size: number): Float64Array {
    const known = this.#spectra.get(size);
    if (known) return known;
    const { field } = this;
    const spectrum = Float64Array.from({ length: size }, (_, point) => field.logarithm(point) ?? 0);
    walshHadamard(spectrum);
    const scaled = spectrum.map(
      (sum) => ((sum % field.order) * (2 ** this.bits / size)) % field.order,
    );
    this.#spectra.set(size, scaled);
    return scaled;
  }
}

/** Two layers at a time, after a single one if their number is odd. */
function walshHadamard(values: Float64Array): void {
  const { length } = values;
  let run = bitLength(length) % 2 === 0 ? 2 : 1;
  for (let at = 0; run === 2 && at < length; at += 2) {
    const high = values[at + 1];
    values[at + 1] = values[at] - high;
    values[at] += high;
  }
  for (; run < length; run *= 4) {
    for (let start = 0; start < length; start += 4 * run) {
      for (let at = start; at < start + run; at++) {
        const lowSum = values[at] + values[at + run];
        const lowDifference = values[at] - values[at + run];
        const highSum = values[at + 2 * run] + values[at + 3 * run];
        const highDifference = values[at + 2 * run] - values[at + 3 * run];
        values[at] = lowSum + highSum;
        values[at + run] = lowDifference + highDifference;
        values[at + 2 * run] = lowSum - highSum;
        values[at + 3 * run] = lowDifference - highDifference;
      }
    }
  }
}

const byField = new Map<WordRing, Subspaces>();

export function subspacesOf(field: WordRing): Subspaces {
  if (!byField.has(field)) byField.set(field, new Subspaces(field));
  return byField.get(field) as Subspaces;
}
