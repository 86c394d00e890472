// Vectors and polynomials over GF(2) as bigints: bit i is entry i, or the coefficient of x^i.

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

export function bit(index: number): bigint {
  return 1n << BigInt(index);
}

function bitLength(vector: bigint): number {
  const digits = vector.toString(32);
  return 5 * (digits.length - 1) + 32 - Math.clz32(Number.parseInt(digits[0], 32));
}

/** All the sums of some vectors. */
export class Span {
  readonly #byLength = new Map<number, bigint>();

  /** Cancels leading bits for as long as it can. What is left is zero for a vector of the span. */
  reduce(vector: bigint): bigint {
    let rest = vector;
    for (;;) {
      const basis = this.#byLength.get(bitLength(rest));
      if (basis === undefined) return rest;
      rest ^= basis;
    }
  }

  /** Returns whether the vector is independent of the earlier ones. */
  add(vector: bigint): boolean {
    const rest = this.reduce(vector);
    if (rest !== 0n) this.#byLength.set(bitLength(rest), rest);
    return rest !== 0n;
  }
}

export function rank(vectors: readonly bigint[]): number {
  const span = new Span();
  return vectors.filter((vector) => span.add(vector)).length;
}
