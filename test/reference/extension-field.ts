import { rank, upTo } from './gf2';
import { PRODUCTS } from './rings';

/** Coefficients over GF(256), from y^0 up. */
export type Element = Uint8Array;

export function add(a: Element, b: Element): Element {
  return a.map((digit, at) => digit ^ b[at]);
}

export function toBits(digits: Uint8Array): bigint {
  return BigInt(`0x${Buffer.from(digits).reverse().toString('hex')}`);
}

/** GF(256^degree), modulo the first irreducible polynomial that xorshift32 spells from the seed 1. */
export class ExtensionField {
  #modulus: Element;

  constructor(readonly degree: number) {
    const state = Uint32Array.of(1);
    const nextByte = (): number => {
      state[0] ^= state[0] << 13;
      state[0] ^= state[0] >>> 17;
      state[0] ^= state[0] << 5;
      return state[0] % 256;
    };
    do this.#modulus = Uint8Array.from(upTo(degree), nextByte);
    while (!this.#isField());
  }

  fromNumber(value: number): Element {
    return Uint8Array.from(upTo(this.degree), (at) => Math.floor(value / 256 ** at) % 256);
  }

  /** The elements with one bit set, lowest first. */
  bitBasis(): Element[] {
    return upTo(8 * this.degree).map((place) => this.fromNumber(2 ** place));
  }

  multiply(a: Element, b: Element): Element {
    const { degree } = this;
    const product = new Uint8Array(2 * degree);
    const addMultiple = (factor: number, polynomial: Element, shift: number): void => {
      const multiples = PRODUCTS[factor];
      for (let at = 0; factor && at < degree; at++)
        product[shift + at] ^= multiples[polynomial[at]];
    };
    for (let at = 0; at < degree; at++) addMultiple(a[at], b, at);
    for (let at = degree - 1; at >= 0; at--) addMultiple(product[degree + at], this.#modulus, at);
    return product.slice(0, degree);
  }

  power(a: Element, exponent: bigint): Element {
    let result = this.fromNumber(1);
    for (const digit of exponent.toString(2)) {
      result = this.multiply(result, result);
      if (digit === '1') result = this.multiply(result, a);
    }
    return result;
  }

  invert(a: Element): Element {
    return this.power(a, 256n ** BigInt(this.degree) - 2n);
  }

  norm(a: Element): number {
    return this.power(a, (256n ** BigInt(this.degree) - 1n) / 255n)[0];
  }

  /** Berlekamp: no factor repeats if only 0 squares to 0, and there is one if only 0 and 1 stay. */
  #isField(): boolean {
    const basis = this.bitBasis();
    const squares = basis.map((v) => this.multiply(v, v));
    const changes = squares.map((square, at) => add(square, basis[at]));
    return (
      rank(squares.map(toBits)) === basis.length && rank(changes.map(toBits)) === basis.length - 1
    );
  }
}
