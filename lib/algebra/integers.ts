// Small helpers on integers and lists of them.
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

/** The bits that a non-negative 32-bit integer takes: none for zero. */
export function bitLength(value: number): number {
  return 32 - Math.clz32(value);
}

/** The least that is no smaller than a positive integer. */
export function powerOfTwoFrom(value: number): number {
  return 1 << bitLength(value - 1);
}

// Every new loss is planned with these two, so they fill a copy rather than grow a list.

/** Those of the ascending `values` that are, or with `keep` false are not, among the ascending `others`. */
export function among(values: readonly number[], others: readonly number[], keep = true): number[] {
  const found = values.slice();
  let [at, count] = [0, 0];
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    while (at < others.length && others[at] < value) at++;
    if ((at < others.length && others[at] === value) === keep) found[count++] = value;
  }
  return count === found.length ? found : found.slice(0, count);
}

/** Of two ascending lists, ascending. */
export function union(a: readonly number[], b: readonly number[]): number[] {
  const all = a.concat(b);
  if (a.length === 0 || b.length === 0 || a[a.length - 1] < b[0]) return all;
  let [at, count] = [0, 0];
  for (let index = 0; index < a.length; index++) {
    const value = a[index];
    while (at < b.length && b[at] < value) all[count++] = b[at++];
    if (at < b.length && b[at] === value) at++;
    all[count++] = value;
  }
  while (at < b.length) all[count++] = b[at++];
  return count === all.length ? all : all.slice(0, count);
}

export function areEqual(a: readonly number[], b: readonly number[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}
