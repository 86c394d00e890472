// Polynomials over GF(2) of any degree, as bigints: bit i is the coefficient of x^i.

/** The degree; -1 for zero. */
export function degreeOf(polynomial: bigint): number {
  if (polynomial === 0n) return -1;
  const digits = polynomial.toString(16);
  return 4 * digits.length + 27 - Math.clz32(Number.parseInt(digits[0], 16));
}

/** The exponents of the terms, ascending. */
export function exponentsOf(polynomial: bigint): number[] {
  const bits = polynomial.toString(2);
  const exponents: number[] = [];
  for (let at = bits.indexOf('1'); at >= 0; at = bits.indexOf('1', at + 1)) {
    exponents.push(bits.length - 1 - at);
  }
  return exponents.reverse();
}

export function monomial(exponent: number): bigint {
  return 1n << BigInt(exponent);
}

/** M_p = 1 + x + ... + x^(p-1) */
export function allOnes(p: number): bigint {
  return monomial(p) - 1n;
}

export function remainder(dividend: bigint, divisor: bigint): bigint {
  const divisorDegree = degreeOf(divisor);
  let rest = dividend;
  for (let degree = degreeOf(rest); degree >= divisorDegree; degree--) {
    if (rest >> BigInt(degree)) rest ^= divisor << BigInt(degree - divisorDegree);
  }
  return rest;
}

export function multiplyModulo(a: bigint, b: bigint, modulus: bigint): bigint {
  let product = 0n;
  for (const exponent of exponentsOf(b)) product ^= a << BigInt(exponent);
  return remainder(product, modulus);
}

export function greatestCommonDivisor(first: bigint, second: bigint): bigint {
  let [a, b] = [first, second];
  while (b !== 0n) [a, b] = [b, remainder(a, b)];
  return a;
}
