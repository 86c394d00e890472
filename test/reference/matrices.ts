// The Reed-Solomon matrices of other encoders, entry by entry.
import { upTo } from './gf2';
import { over, times } from './rings';

type Entry = (r: number, c: number, k: number, m: number) => number;

const POWERS = [1];
while (POWERS.length < 255) POWERS.push(times(POWERS[POWERS.length - 1], 2));
const g = (exponent: number): number => POWERS.at(exponent % 255) as number;

function lagrange(z: (i: number) => number): Entry {
  return (r, c, k) => {
    let [numerator, denominator] = [1, 1];
    for (let j = 0; j < k; j++) {
      if (j === c) continue;
      numerator = times(numerator, z(k + r) ^ z(j));
      denominator = times(denominator, z(c) ^ z(j));
    }
    return over(numerator, denominator);
  };
}

const ENTRIES: Record<string, Entry> = {
  'isal-rs': (r, c) => g(r * c),
  cauchy: (r, c, k) => over(1, (k + r) ^ c),
  backblaze: lagrange((i) => i),
  zfec: lagrange((i) => (i === 0 ? 0 : g(i - 1))),
  jerasure(r, c, k, m) {
    const b = (row: number, column: number) => (row < m - 1 ? over(1, (k + row) ^ column) : 1);
    return over(times(b(r, c), b(0, 0)), times(b(0, c), b(r, 0)));
  },
  snapraid: (r, c) => (r < 2 ? g(r * c) : over(1 ^ g(r - 1), g(-c) ^ g(r - 1))),
};

export function namedMatrix(name: string, k: number, m: number): number[][] {
  return upTo(m).map((r) => upTo(k).map((c) => ENTRIES[name](r, c, k, m)));
}
