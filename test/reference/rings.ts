import { bit, upTo } from './gf2';

/** The polynomials over GF(2) modulo one of them, with α = x. */
export class Ring {
  readonly degree: number;
  readonly #top: bigint;
  readonly #powers = [1n];

  constructor(readonly modulus: bigint) {
    this.degree = modulus.toString(2).length - 1;
    this.#top = bit(this.degree);
    for (let power = this.timesX(1n); power !== 1n; power = this.timesX(power)) {
      this.#powers.push(power);
    }
  }

  timesX(a: bigint): bigint {
    const shifted = a << 1n;
    return shifted >= this.#top ? shifted ^ this.modulus : shifted;
  }

  multiply(a: bigint, b: bigint): bigint {
    let product = 0n;
    for (let rest = b, term = a; rest > 0n; rest >>= 1n, term = this.timesX(term)) {
      if (rest & 1n) product ^= term;
    }
    return product;
  }

  /** α to any integer power. */
  alpha(exponent: number): bigint {
    return this.#powers.at(exponent % this.#powers.length) as bigint;
  }
}

const FIELD_MODULI: Record<string, bigint> = { gf16: 0x13n, gf256: 0x11dn, gf65536: 0x1100bn };

export function ringNamed(name: string): Ring {
  return new Ring(FIELD_MODULI[name] ?? bit(Number(name.slice(1))) - 1n);
}

function byteProduct(a: number, b: number): number {
  let product = 0;
  for (let place = 7; place >= 0; place--) {
    product = (product << 1) ^ (product & 0x80 ? 0x11d : 0) ^ ((b >> place) & 1 ? a : 0);
  }
  return product;
}

/** GF(256)'s multiplication table: a * b is `PRODUCTS[a][b]`. */
export const PRODUCTS = upTo(256).map((a) => Uint8Array.from(upTo(256), (b) => byteProduct(a, b)));

export function times(a: number, b: number): number {
  return PRODUCTS[a][b];
}

export function over(a: number, b: number): number {
  return PRODUCTS[b].indexOf(a);
}
