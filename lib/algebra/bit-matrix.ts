// Square matrices over GF(2), one bigint a row, bit c of a row its column c.

export type BitMatrix = readonly bigint[];

export function toBitMatrix(entries: readonly (readonly number[])[]): BitMatrix {
  return entries.map((row) => BigInt(`0b${[...row].reverse().join('')}`));
}

export function addBitMatrices(a: BitMatrix, b: BitMatrix): BitMatrix {
  return a.map((row, index) => row ^ b[index]);
}

export function isInvertible(matrix: BitMatrix): boolean {
  const rows = [...matrix];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    if (row === 0n) return false;
    const lowestBit = row & -row;
    for (let later = index + 1; later < rows.length; later++) {
      if (rows[later] & lowestBit) rows[later] ^= row;
    }
  }
  return true;
}

/**
 * A cone is a set of invertible matrices in which the sum of any two is invertible too. Returns
 * the index of a singular matrix, or of a pair with a singular sum; undefined for a cone.
 */
export function findConeFlaw(
  matrices: readonly BitMatrix[],
): [number] | [number, number] | undefined {
  const singular = matrices.findIndex((matrix) => !isInvertible(matrix));
  if (singular >= 0) return [singular];
  for (let first = 0; first < matrices.length; first++) {
    for (let second = first + 1; second < matrices.length; second++) {
      if (!isInvertible(addBitMatrices(matrices[first], matrices[second]))) return [first, second];
    }
  }
  return undefined;
}
