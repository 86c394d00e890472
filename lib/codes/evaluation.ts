// Reed-Solomon codes whose points are consecutive words, rebuilt from the closed form. The block at
// point z holds v_z * f(z), for a polynomial f that any k blocks determine. With w(z) the product of
// z + y over the known points y other than z, Lagrange's formula gives a lost block as
//
//   v_x * w(x) * Σ block_y / (v_y * w(y) * (x + y)),
//
// which is a Cauchy product: there is nothing to eliminate.
import { cauchySteps, cheapestMethod } from '../algebra/cauchy';
import { among, powerOfTwoFrom, range, union } from '../algebra/integers';
import { NONE, type Step, type Terms } from '../algebra/steps';
import { subspacesOf } from '../algebra/subspace';
import type { WordRing } from '../algebra/word-ring';
import type { Algorithm, CauchyForm } from './code';

export interface Evaluation {
  readonly field: WordRing;
  readonly data: number;
  readonly parity: number;
  /** The points of the first data block and of the first parity block. */
  readonly dataAt: number;
  readonly parityAt: number;
  /** How many points after the data's are known to have the value zero. */
  readonly zeros: number;
  /** Makes v = 1 / w for the data's points, so that the parity matrix is 1 / (x + y). Otherwise v = 1. */
  readonly isPlainCauchy?: boolean;
  readonly isSplit?: boolean;
}

export class EvaluationCode implements Algorithm {
  readonly ring: WordRing;
  readonly blocks: number;
  readonly packets = 1;
  readonly #dataPoints: number[];
  readonly #parityPoints: number[];
  /** The logarithms of w with all the data known. */
  readonly #ofData: readonly number[];

  constructor(private readonly code: Evaluation) {
    this.ring = code.field;
    this.blocks = code.data + code.parity;
    this.#dataPoints = range(code.dataAt, code.dataAt + code.data);
    this.#parityPoints = range(code.parityAt, code.parityAt + code.parity);
    this.#ofData = this.#logarithmsOfW(this.#dataPoints);
  }

  solvable(lost: readonly number[]): readonly number[] {
    return lost.length <= this.code.parity ? lost : [];
  }

  rebuild(
    lost: readonly number[],
    wanted: readonly number[],
    newTemporary: () => number,
  ): Step[] | undefined {
    if (wanted.length === 0) return [];
    if (lost.length > this.code.parity) return undefined;
    const { ring } = this;
    const [lostData, lostParity] = this.#pointsOf(lost);
    const [wantedData, wantedParity] =
      wanted.length === lost.length ? [lostData, lostParity] : this.#pointsOf(wanted);
    const data = among(this.#dataPoints, lostData, false);
    const parity = among(this.#parityPoints, lostParity, false).slice(0, lostData.length);
    const [known, targets] = [union(data, parity), union(wantedData, wantedParity)];
    const logarithms = parity.length === 0 ? this.#ofData : this.#logarithmsOfW(known);
    const direct = cheapestMethod(ring, known, targets);
    const outputs = this.#terms(targets, logarithms, 1);
    const isSplit = this.code.isSplit ?? false;

    // Or in two stages, whose transforms need be no longer than the parity. Encoding the data that is
    // left, and adding that to the parity, leaves a codeword that is zero at all of the known data.
    if (data.length > 0 && parity.length > 0 && direct.layers !== undefined) {
      const encoded = union(parity, wantedParity);
      const [first, second] = [
        cheapestMethod(ring, data, encoded),
        cheapestMethod(ring, parity, targets),
      ];
      if (first.cost + second.cost < direct.cost) {
        const isStored = new Uint8Array(logarithms.length);
        for (const point of parity) isStored[point] = 1;
        const partial = this.#terms(encoded, this.#ofData, 1);
        const cells = partial.cells.map((cell, at) =>
          isStored[encoded[at]] ? newTemporary() : cell,
        );
        const encoding = {
          from: this.#terms(data, this.#ofData, -1),
          to: { ...partial, cells },
          addends: partial.cells.map((cell, at) => (isStored[encoded[at]] ? cell : NONE)),
          isSplit,
        };
        const correction = {
          from: {
            ...this.#terms(parity, logarithms, -1),
            cells: cells.filter((cell) => cell >= this.blocks),
          },
          to: outputs,
          addends: outputs.cells.map((cell) => (cell < this.code.data ? NONE : cell)),
          isSplit,
        };
        return [...cauchySteps(ring, encoding, first), ...cauchySteps(ring, correction, second)];
      }
    }
    const from = this.#terms(known, logarithms, -1);
    return cauchySteps(
      ring,
      { from, to: outputs, addends: targets.map(() => NONE), isSplit },
      direct,
    );
  }

  cauchyForm(): CauchyForm {
    const columns = this.#terms(this.#dataPoints, this.#ofData, -1);
    const rows = this.#terms(this.#parityPoints, this.#ofData, 1);
    const [points, scales] = [
      columns.points.concat(rows.points),
      columns.scales.concat(rows.scales),
    ];
    return { points, scales, isSplit: this.code.isSplit };
  }

  /** Parity r is the sum of entry [r][c] times data block c. */
  matrix(): number[][] {
    const { ring } = this;
    const { points, scales } = this.cauchyForm();
    return range(this.code.data, this.blocks).map((r) =>
      range(0, this.code.data).map((c) =>
        ring.multiply(ring.multiply(scales[r], scales[c]), ring.invert(points[r] ^ points[c])),
      ),
    );
  }

  #pointsOf(blocks: readonly number[]): [data: number[], parity: number[]] {
    const { data, dataAt, parityAt } = this.code;
    const points = blocks.map((block) => (block < data ? dataAt + block : parityAt + block - data));
    const dataCount = blocks.findLastIndex((block) => block < data) + 1;
    return [points.slice(0, dataCount), points.slice(dataCount)];
  }

  #logarithmsOfW(known: readonly number[]): number[] {
    const { data, parity, dataAt, parityAt, zeros } = this.code;
    const size = powerOfTwoFrom(Math.max(dataAt + data + zeros, parityAt + parity));
    const members = zeros === 0 ? known : known.concat(range(dataAt + data, dataAt + data + zeros));
    return subspacesOf(this.ring).logProductsOfGaps(size, members);
  }

  /** The blocks at these points, each scaled by v * w to the power of `sign`. */
  #terms(points: readonly number[], logarithms: readonly number[], sign: 1 | -1): Terms {
    const { ring } = this;
    const { data, dataAt, parityAt, isPlainCauchy } = this.code;
    const { order } = ring;
    const ofData = this.#ofData;
    const [cells, scales] = [points.slice(), points.slice()];
    for (let at = 0; at < points.length; at++) {
      const point = points[at];
      const isData = point >= dataAt && point < dataAt + data;
      cells[at] = isData ? point - dataAt : data + point - parityAt;
      const exponent = logarithms[point] - (isPlainCauchy ? ofData[point] : 0);
      scales[at] = ring.power(sign > 0 ? order + exponent : order - exponent);
    }
    return { cells, points, scales };
  }
}
