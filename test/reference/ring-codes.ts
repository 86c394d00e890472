// The codes that are stated over a ring, with one symbol for each block.
import { type Definition, ringColumns, singleRow } from './code';
import { upTo } from './gf2';
import { type Layout, packets, words } from './layouts';
import { type Ring, ringNamed } from './rings';

function layoutOf(name: string, ring: Ring, packetSize?: number): Layout {
  const inWords = ['gf256', 'gf65536', 'm17'].includes(name);
  return inWords ? words(ring.degree) : packets(ring.degree, packetSize);
}

/** Parity r is the sum over c of matrix[r][c] * data c. */
function systematic(ring: Ring, layout: Layout, matrix: bigint[][]): Definition {
  const data = matrix[0].length;
  const weights = (block: number) =>
    matrix.map((row, r) => row[block] ?? BigInt(block === data + r));
  return {
    ...singleRow(data, matrix.length),
    layout,
    columns: (block) => ringColumns(ring, weights(block)),
  };
}

export function matrixCode(matrix: readonly (readonly number[])[]): Definition {
  return systematic(
    ringNamed('gf256'),
    words(8),
    matrix.map((row) => row.map(BigInt)),
  );
}

export function cyclic(order: number, data: number, packetSize?: number): Definition {
  const ring = ringNamed(`m${order}`);
  const g = upTo(data).map((i) => (i < order ? ring.alpha(i) : 1n ^ ring.alpha(i - order + 1)));
  return systematic(ring, layoutOf(`m${order}`, ring, packetSize), [g.map(() => 1n), g]);
}

export function evenodd(prime: number, data: number, packetSize?: number): Definition {
  return { ...cyclic(prime, data, packetSize), layout: packets(prime - 1, packetSize) };
}

export interface SectorDiskSpec {
  readonly code: 'sd' | 'pmds';
  readonly disks: number;
  readonly rows: number;
  readonly parityDisks: number;
  readonly paritySectors: number;
  readonly ring?: string;
  readonly packetSize?: number;
  readonly coefficients?: readonly number[];
}

export function sectorDisk(spec: SectorDiskSpec): Definition {
  const { disks: n, rows, parityDisks: m, paritySectors: s, coefficients } = spec;
  const N = spec.code === 'sd' ? n : (m + 1) * n;
  const name = spec.ring ?? ((s === 2 ? rows * N : n) <= 255 ? 'gf256' : 'gf65536');
  const ring = ringNamed(name);

  const weight = (t: number, i: number, j: number): bigint => {
    if (coefficients) {
      return upTo(i * n + j).reduce((power) => ring.multiply(power, BigInt(coefficients[t])), 1n);
    }
    if (t < m) return ring.alpha(t * j);
    return ring.alpha(t === m ? m * (i * N + j) : (m + 1) * i * N - j);
  };
  const blocks = upTo(rows * n);
  const data = blocks.filter((block) => block % n < n - m).slice(0, -s);
  return {
    rows,
    disks: n,
    parityBlocks: blocks.filter((block) => !data.includes(block)),
    layout: layoutOf(name, ring, spec.packetSize),
    columns(block) {
      const [i, j] = [Math.floor(block / n), block % n];
      const global = upTo(s).map((t) => weight(m + t, i, j));
      const local = upTo(rows).flatMap((row) =>
        upTo(m).map((t) => (row === i ? weight(t, i, j) : 0n)),
      );
      return ringColumns(ring, [...global, ...local]);
    },
  };
}
