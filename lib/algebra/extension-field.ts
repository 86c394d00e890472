// Fields larger than a machine word, built over GF(256).
import { xorshift32 } from './integers';
import { gf256 } from './word-ring';

/** An element's coefficients over GF(256), from y^0 up. */
export type Element = Uint16Array;

/** GF(256^degree), as polynomials in y over GF(256) modulo an irreducible one. */
export class ExtensionField {
  /** The modulus without its leading y^degree. */
  readonly #modulus: Element;

  /**
   * The modulus is part of the stored format. Candidates take their coefficients, lowest first,
   * from the low bytes of xorshift32 started at 1, and the first irreducible one is it. Counting
   * upward instead would pass through thousands of sparse polynomials that always factor.
   */
  constructor(readonly degree: number) {
    const next = xorshift32(1);
    do {
      this.#modulus = Uint16Array.from({ length: degree }, () => next() & 0xff);
    } while (!this.#modulusIsIrreducible());
  }

  /** The element whose coefficients are the base-256 digits of a number. */
  fromNumber(value: number): Element {
    return Uint16Array.from({ length: this.degree }, (_, digit) =>
      digit < 4 ? (value >>> (8 * digit)) & 0xff : 0,
    );
  }

  /** y^exponent, for an exponent below the degree. */
  basis(exponent: number): Element {
    const element = new Uint16Array(this.degree);
    element[exponent] = 1;
    return element;
  }

  /** The columns of the matrix that multiplies by `a`: a, a*y, a*y^2 and so on. */
  columnsOf(a: Element, count = this.degree): Element[] {
    const columns = [a];
    while (columns.length < count) {
      const last = columns[columns.length - 1];
      const next = new Uint16Array(this.degree);
      next.set(last.subarray(0, -1), 1);
      gf256.addScaled(next, this.#modulus, last[this.degree - 1]);
      columns.push(next);
    }
    return columns;
  }

  /** target += a * b, given the columns of a. */
  addProduct(target: Element, columns: readonly Element[], b: Element): Element {
    for (let index = 0; index < this.degree; index++) {
      if (b[index]) gf256.addScaled(target, columns[index], b[index]);
    }
    return target;
  }

  multiply(a: Element, b: Element): Element {
    return this.addProduct(new Uint16Array(this.degree), this.columnsOf(a), b);
  }

  #frobeniusColumns: Element[] | undefined;

  /** a^256. It fixes GF(256), so it is linear, and its matrix is worked out once. */
  frobenius(a: Element): Element {
    this.#frobeniusColumns ??= Array.from({ length: this.degree }, (_, exponent) =>
      this.#raiseTo256(this.basis(exponent)),
    );
    return this.addProduct(new Uint16Array(this.degree), this.#frobeniusColumns, a);
  }

  /** The product of all the conjugates of `a`, which lies in GF(256). */
  norm(a: Element): number {
    return this.multiply(a, this.#otherConjugates(a))[0];
  }

  invert(a: Element): Element {
    const others = this.#otherConjugates(a);
    const inverse = new Uint16Array(this.degree);
    gf256.addScaled(inverse, others, gf256.invert(this.multiply(a, others)[0]));
    return inverse;
  }

  #otherConjugates(a: Element): Element {
    let product = this.basis(0);
    for (let step = 1, conjugate = a; step < this.degree; step++) {
      conjugate = this.frobenius(conjugate);
      product = this.multiply(product, conjugate);
    }
    return product;
  }

  #raiseTo256(a: Element): Element {
    let power = a;
    for (let squarings = 0; squarings < 8; squarings++) power = this.multiply(power, power);
    return power;
  }

  /** Ben-Or's test: y^(256^i) - y is the product of the irreducibles whose degree divides i. */
  #modulusIsIrreducible(): boolean {
    let power = this.basis(1);
    for (let step = 1; 2 * step <= this.degree; step++) {
      power = this.#raiseTo256(power);
      const difference = power.slice();
      difference[1] ^= 1;
      if (!areCoprime(Uint16Array.of(...this.#modulus, 1), difference)) return false;
    }
    return true;
  }
}

/** Euclid's algorithm over GF(256). Overwrites both polynomials. */
function areCoprime(first: Uint16Array, second: Uint16Array): boolean {
  const trim = (polynomial: Uint16Array): Uint16Array =>
    polynomial.subarray(0, polynomial.findLastIndex(Boolean) + 1);
  let [a, b] = [trim(first), trim(second)];
  while (b.length > 0) {
    while (a.length >= b.length) {
      const quotient = gf256.multiply(a[a.length - 1], gf256.invert(b[b.length - 1]));
      gf256.addScaled(a.subarray(a.length - b.length), b, quotient);
      a = trim(a);
    }
    [a, b] = [b, a];
  }
  return a.length === 1;
}
