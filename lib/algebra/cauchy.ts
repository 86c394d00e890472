// Products with a Cauchy matrix in n log n.
//
// Cut the points into cosets of the subspace below 2^t, whose polynomial is W with derivative W'
// (subspace.ts). If p has the values a_y on the coset B, Lagrange's formula gives
//
//   Σ a_y / (x + y) = p(x) * W' / W(x + B)    for x outside B,
//   Σ a_y / (x + y) = p'(x)                   for x in B, where a_x = 0.
//
// W(x + B) is the same all over x's coset. So the product is an inverse FFT for each coset of inputs,
// a small matrix between cosets, and an FFT for each coset of outputs. At t = 0 that matrix is the
// whole product, and with a single coset this is Leopard's decoder. The cheapest t lies between.
import { bitLength, union } from './integers';
import {
  type CauchyProduct,
  type DotStep,
  linearSteps,
  type Step,
  type Terms,
  type TransformStep,
} from './steps';
import { subspacesOf } from './subspace';
import type { WordRing } from './word-ring';

/** In products of a dot step, whose sums stay in registers. They err on the side of that step. */
const COST = { butterfly: 2.25, betweenCosets: 2.5, derivativeTerm: 1.5, block: 3.5 };

export interface Method {
  /** Undefined for a dot step. */
  readonly layers: number | undefined;
  readonly cost: number;
}

/** Entry t is how many cosets of 2^t the ascending points lie in. */
function countCosets(points: readonly number[], mostLayers: number): number[] {
  const counts: number[] = [];
  for (let layers = 0; layers <= mostLayers; layers++) counts.push(0);
  for (let at = 1; at < points.length; at++) counts[bitLength(points[at] ^ points[at - 1]) - 1]++;
  counts[mostLayers] = 1;
  for (let layers = mostLayers - 1; layers >= 0; layers--) counts[layers] += counts[layers + 1];
  return counts;
}

export function cheapestMethod(
  field: WordRing,
  from: readonly number[],
  to: readonly number[],
): Method {
  const blockCost = COST.block * (from.length + to.length);
  let best: Method = { layers: undefined, cost: field.basis ? Infinity : from.length * to.length };
  if (best.cost <= blockCost) return best;
  // Past the layer that holds every point, more would only add butterflies.
  const mostLayers = bitLength((from.at(-1) ?? 0) | (to.at(-1) ?? 0));

  const inputs = countCosets(from, mostLayers);
  const outputs = countCosets(to, mostLayers);
  let either: number[] | undefined;
  const slopeCost = field.basis ? COST.derivativeTerm / 3 : COST.derivativeTerm;
  for (let layers = 0, butterflies = 0; layers <= mostLayers; layers++) {
    const size = 1 << layers;
    // A group with no input is zero, and one with no output is not computed.
    if (layers > 0) butterflies += ((inputs[layers] + outputs[layers]) * size) / 2;
    const [cosets, pairs] = [inputs[layers] + outputs[layers], inputs[layers] * outputs[layers]];
    const unshared =
      blockCost +
      COST.butterfly * butterflies +
      (pairs === 1 ? 0 : COST.betweenCosets * size * pairs);
    const ofEachShared = size * ((slopeCost * layers) / 2 + (pairs === 1 ? COST.betweenCosets : 0));
    // Counting the cosets that hold both inputs and outputs takes longer than ruling most layers out.
    const leastShared = Math.max(0, cosets - (1 << (mostLayers - layers)));
    if (unshared + ofEachShared * leastShared >= best.cost) continue;
    either ??= countCosets(union(from, to), mostLayers);
    const cost = unshared + ofEachShared * (cosets - either[layers]);
    if (cost < best.cost) best = { layers, cost };
  }
  return best;
}

export function cauchySteps(
  field: WordRing,
  product: CauchyProduct,
  { layers }: Method = cheapestMethod(field, product.from.points, product.to.points),
): Step[] {
  const { from, to, addends, isSplit } = product;
  if (layers !== undefined) return [{ kind: 'transform', from, to, addends, isSplit, layers }];
  if (to.cells.length > 1) return [{ kind: 'cauchy', from, to, addends, isSplit }];
  // A single row may be a plain sum.
  const { inputs, outputs, coefficients } = cauchyDot(field, product);
  return linearSteps(inputs, outputs, coefficients, addends);
}

export function cauchyDot(field: WordRing, { from, to, addends }: CauchyProduct): DotStep {
  const width = from.points.length;
  const entries = new Uint16Array(to.points.length * width);
  const { points, scales } = from;
  const coefficients = to.points.map((x, row) => {
    const entry = entries.subarray(row * width, (row + 1) * width);
    const scale = to.scales[row];
    for (let column = 0; column < width; column++)
      entry[column] = field.multiply(
        field.multiply(scale, scales[column]),
        field.invert(x ^ points[column]),
      );
    return entry;
  });
  return { kind: 'dot', inputs: from.cells, outputs: to.cells, addends, coefficients };
}

export interface Coset {
  /** Its first point, and the range of the terms that lie in it. */
  readonly base: number;
  readonly start: number;
  readonly end: number;
}

/** One side of a transform, as the engines run it. */
export interface Side {
  readonly cosets: readonly Coset[];
  readonly scales: Uint16Array;
}

export interface CosetForm {
  readonly from: Side;
  readonly to: Side;
  /** A row for each coset of outputs, with an entry for each of inputs. A coset's own is unused. */
  readonly weights: Uint16Array;
}

function cosetsOf({ points }: Terms, layers: number): Coset[] {
  const cosets: Coset[] = [];
  for (let start = 0, end = 1; end <= points.length; end++) {
    if (end < points.length && (points[end] ^ points[start]) >> layers === 0) continue;
    cosets.push({ base: (points[start] >> layers) << layers, start, end });
    start = end;
  }
  return cosets;
}

/** A scale that a whole coset shares moves into its weights, where it usually cancels. */
function withoutCommonScales(
  terms: Terms,
  cosets: readonly Coset[],
  others: readonly Coset[],
): Side & { readonly factors: number[] } {
  const scales = new Uint16Array(terms.scales);
  let other = 0;
  const factors = cosets.map(({ base, start, end }) => {
    while (other + 1 < others.length && others[other].base < base) other++;
    if (others[other].base === base) return 1;
    const common = scales[start];
    for (let at = start; at < end; at++) if (scales[at] !== common) return 1;
    scales.fill(1, start, end);
    return common;
  });
  return { cosets, scales, factors };
}

export function cosetForm(field: WordRing, step: TransformStep): CosetForm {
  const { layers } = step;
  const subspaces = subspacesOf(field);
  const [inputs, outputs] = [cosetsOf(step.from, layers), cosetsOf(step.to, layers)];
  const from = withoutCommonScales(step.from, inputs, outputs);
  const to = withoutCommonScales(step.to, outputs, inputs);
  const weights = new Uint16Array(outputs.length * inputs.length);
  outputs.forEach(({ base }, row) => {
    const scale = field.multiply(to.factors[row], subspaces.slopes[layers] ?? 0);
    inputs.forEach((input, column) => {
      const quotient = field.invert(subspaces.valueAt(layers, base ^ input.base));
      weights[row * inputs.length + column] = field.multiply(
        field.multiply(scale, from.factors[column]),
        quotient,
      );
    });
  });
  return { from, to, weights };
}
