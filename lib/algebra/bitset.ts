// Vectors over GF(2), 32 entries to a word.

export type Bitset = Int32Array;

export function newBitset(size: number): Bitset {
  return new Int32Array(Math.ceil(size / 32));
}

export function hasBit(bits: Bitset, index: number): boolean {
  return ((bits[index >> 5] >> (index & 31)) & 1) === 1;
}

export function flipBit(bits: Bitset, index: number): void {
  bits[index >> 5] ^= 1 << (index & 31);
}

export function addBits(target: Bitset, source: Bitset): void {
  for (let word = 0; word < source.length; word++) target[word] ^= source[word];
}

/** The index of the lowest set bit; -1 if there is none. */
export function firstBit(bits: Bitset): number {
  const word = bits.findIndex(Boolean);
  return word < 0 ? -1 : 32 * word + 31 - Math.clz32(bits[word] & -bits[word]);
}
