/** The integers from `start` up to, and without, `end`. */
export function range(start: number, end: number): number[] {
  const values: number[] = [];
  for (let value = start; value < end; value++) values.push(value);
  return values;
}

export function ascending(values: Iterable<number>): number[] {
  return [...values].sort((a, b) => a - b);
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function roundDown(value: number, multiple: number): number {
  return value - (value % multiple);
}

/** The remainder that is never negative. */
export function modulo(value: number, modulus: number): number {
  return ((value % modulus) + modulus) % modulus;
}

export function isOddPrime(value: number): boolean {
  if (value < 3 || value % 2 !== 1) return false;
  for (let divisor = 3; divisor * divisor <= value; divisor += 2) {
    if (value % divisor === 0) return false;
  }
  return true;
}

export function oddPrimeFrom(least: number): number {
  let candidate = least;
  while (!isOddPrime(candidate)) candidate++;
  return candidate;
}

export function binomial(n: number, k: number): number {
  let count = 1;
  for (let taken = 1; taken <= k; taken++) count = (count * (n - k + taken)) / taken;
  return k > n ? 0 : Math.round(count);
}

/** Every way to pick `size` of the items, in lexicographic order. */
export function* combinations<Item>(
  items: readonly Item[],
  size: number,
  from = 0,
): Generator<Item[]> {
  if (size === 0) {
    yield [];
    return;
  }
  for (let first = from; first + size <= items.length; first++) {
    for (const rest of combinations(items, size - 1, first + 1)) yield [items[first], ...rest];
  }
}

/** Marsaglia's xorshift32 with shifts 13, 17 and 5. Stored bytes depend on this sequence. */
export function xorshift32(seed: number): () => number {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
}
