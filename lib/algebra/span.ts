// A subspace of vectors of words, which grows by one vector at a time.
import type { WordRing } from './word-ring';

/**
 * Its basis is in reduced echelon form. In a product of two fields, a basis vector may lie in one of
 * them, and its pivot is then that field's own 1.
 */
export class Span {
  readonly basis: Uint16Array[] = [];
  /** Twice the dimension, as a vector that lies in one of two fields is half of one. */
  size = 0;
  readonly #pivots: number[] = [];

  constructor(private readonly ring: WordRing) {}

  /** Takes from the vector its part in the span, and returns it. It is then zero if it lay there. */
  reduce(vector: Uint16Array): Uint16Array {
    for (let at = 0; at < this.basis.length; at++) {
      const factor = vector[this.#pivots[at]];
      if (factor !== 0) this.ring.addScaled(vector, this.basis[at], factor);
    }
    return vector;
  }

  /** Overwrites the vector. Returns whether the span grew. */
  add(vector: Uint16Array): boolean {
    const { ring, size } = this;
    this.reduce(vector);
    for (let pivot = 0; pivot < vector.length; pivot++) {
      if (vector[pivot] === 0) continue;
      const added = new Uint16Array(vector.length);
      ring.addScaled(added, vector, ring.invert(vector[pivot]));
      for (const other of [vector, ...this.basis])
        if (other[pivot] !== 0) ring.addScaled(other, added, other[pivot]);
      this.basis.push(added);
      this.#pivots.push(pivot);
      this.size += added[pivot] === 1 ? 2 : 1;
    }
    return this.size > size;
  }
}
