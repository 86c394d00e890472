// A subspace of vectors of words, which grows by one vector at a time.
import type { WordRing } from './word-ring';

/**
 * Its basis is in reduced echelon form. In a product of two fields, a basis vector may lie in one of
 * them, and its pivot is then that field's own 1.
 */
export class Span {
  readonly basis: Uint16Array[] = [];
  /** A basis vector that lies in one of two fields counts as a half. */
  dimension = 0;
  readonly #pivots: number[] = [];

  constructor(private readonly ring: WordRing) {}

  /** Takes from the vector its part in the span, and returns it. It is then zero if it lay there. */
  reduce(vector: Uint16Array): Uint16Array {
    if (this.dimension === vector.length) return vector.fill(0);
    for (let at = 0; at < this.basis.length; at++) {
      const factor = vector[this.#pivots[at]];
      if (factor !== 0) this.ring.addScaled(vector, this.basis[at], factor);
    }
    return vector;
  }

  /** True proves that no multiple of the vector lies here. It works out one word of what `reduce` leaves. */
  excludes(vector: Uint16Array): boolean {
    const { ring } = this;
    const last = vector.length - 1;
    const word = this.basis.reduce(
      (sum, other, at) => sum ^ ring.multiply(vector[this.#pivots[at]], other[last]),
      vector[last],
    );
    return ring.multiply(word, ring.invert(word)) === 1;
  }

  /** Overwrites the vector. Returns whether the span grew. */
  add(vector: Uint16Array): boolean {
    const { ring, dimension } = this;
    this.reduce(vector);
    for (let pivot = 0; pivot < vector.length; pivot++) {
      if (vector[pivot] === 0) continue;
      const added = new Uint16Array(vector.length);
      ring.addScaled(added, vector, ring.invert(vector[pivot]));
      for (const other of [vector, ...this.basis])
        if (other[pivot] !== 0) ring.addScaled(other, added, other[pivot]);
      this.basis.push(added);
      this.#pivots.push(pivot);
      this.dimension += added[pivot] === 1 ? 1 : 0.5;
    }
    return this.dimension > dimension;
  }
}
