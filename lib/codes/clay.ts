// Clay codes, after Vajha et al. (FAST 2018): MDS, and a repair reads the least that such a code can.
//
// The nodes are the data disks, some nodes of zeros, and the parity disks, in t columns of q. A row z
// has one digit for each column. Every stored symbol C has an uncoupled twin U, and the U of a row are
// a Reed-Solomon codeword. Node (x, y) has U = C in the rows where z_y = x. Elsewhere it is paired
// with node (z_y, y) in the row whose digit y is x, and `coupling` takes the pair's C to its U.
import { range } from '../algebra/integers';
import { MdsCode } from '../algebra/mds-code';
import { NONE } from '../algebra/steps';
import { gf256 } from '../algebra/word-ring';
import { checkChoice, type Fields } from '../checks';
import { type Algorithm, type Code, equationOf, type System } from './code';
import {
  allowFields,
  invalidSpec,
  MAX_BLOCKS,
  specInteger,
  specMatrix,
  withDefault,
} from './fields';
import { MATRIX_NAMES, mostMdsData, namedMatrix } from './matrices';
import type { ClaySpec, MatrixName } from './spec';
import { type Component, TannerCode } from './tanner';

type Matrix = readonly (readonly number[])[];

export function clay(fields: Fields): Code {
  allowFields(fields, 'data', 'parity', 'helpers', 'matrix', 'coupling');
  const data = specInteger(fields.data, 'data', 1, 254);
  const parity = specInteger(fields.parity, 'parity', 2, 256 - data);
  const disks = data + parity;
  const helpers = specInteger(
    withDefault(fields.helpers, disks - 1),
    'helpers',
    data + 1,
    disks - 1,
  );
  const name = withDefault(fields.matrix, 'jerasure');
  const matrix = checkChoice(name, 'matrix', MATRIX_NAMES, 'ERR_INVALID_SPEC');
  const coupling = readCoupling(fields.coupling, matrix);
  return clayCode({ code: 'clay', data, parity, helpers, matrix, coupling });
}

/** It is MDS with any number of helpers from `data` up, though a spec allows only those that repair. */
export function clayCode(spec: Required<ClaySpec>): Code {
  const { data, parity, helpers, matrix, coupling } = spec;
  const grid = new Grid(data, parity, helpers);
  const { disks } = grid;
  if (!grid.fits) throw tooManyRows(grid);
  if (data + grid.zeros > mostMdsData(matrix, parity)) {
    throw invalidSpec(
      `clay ${data}+${parity} needs a matrix that is MDS at ${data + grid.zeros}+${parity}, and ` +
        `${matrix} is not; use cauchy, or fewer helpers`,
    );
  }
  const rowMatrix = (): number[][] => namedMatrix(matrix, data + grid.zeros, parity);

  return {
    spec,
    rows: grid.rows,
    disks,
    parityBlocks: range(0, grid.rows * disks).filter((block) => block % disks >= data),
    globalParityBlocks: [],
    tolerance: { disks: parity, sectors: 0, proven: true },
    packetSize: undefined,
    blockMultiple: 1,
    buildSystem: () => systemOf(grid, rowMatrix(), coupling),
    buildAlgorithm: () => algorithmOf(grid, rowMatrix(), coupling),
  };
}

/** Any two of a pair's four symbols must determine the other two. */
function readCoupling(value: unknown, matrix: MatrixName): number[][] {
  if (value === undefined) return namedMatrix(matrix, 2, 2);
  const coupling = specMatrix(value, 'coupling', [2, 2], 255);
  const [[a, b], [c, d]] = coupling;
  if (a && b && c && d && gf256.multiply(a, d) !== gf256.multiply(b, c)) return coupling;
  throw invalidSpec(`coupling must be invertible, with no zero; got ${JSON.stringify(coupling)}`);
}

interface Place {
  readonly node: number;
  readonly row: number;
}

class Grid {
  readonly disks: number;
  readonly q: number;
  readonly t: number;
  readonly zeros: number;
  readonly rows: number;

  constructor(
    readonly data: number,
    readonly parity: number,
    readonly helpers: number,
  ) {
    this.disks = data + parity;
    this.q = helpers - data + 1;
    this.t = Math.ceil(this.disks / this.q);
    this.zeros = this.q * this.t - this.disks;
    this.rows = this.q ** this.t;
  }

  get fits(): boolean {
    return this.rows * this.disks <= MAX_BLOCKS && this.q * this.t <= 256;
  }

  nodeOf(disk: number): number {
    return disk < this.data ? disk : disk + this.zeros;
  }

  columnOf(disk: number): number {
    return Math.floor(this.nodeOf(disk) / this.q);
  }

  /** NONE for a node of zeros. */
  blockAt({ node, row }: Place): number {
    if (node < this.data) return row * this.disks + node;
    return node < this.data + this.zeros ? NONE : row * this.disks + node - this.zeros;
  }

  /** The place itself, where U = C. */
  partnerOf({ node, row }: Place): Place {
    const { q, t } = this;
    const unit = q ** (t - 1 - Math.floor(node / q));
    const shift = (Math.floor(row / unit) % q) - (node % q);
    return { node: node + shift, row: row - shift * unit };
  }

  placesIn(row: number): Place[] {
    return range(0, this.q * this.t).map((node) => ({ node, row }));
  }
}

function tooManyRows({ data, parity, helpers, q, t, disks }: Grid): Error {
  const shapes = [
    ...range(data + 1, disks)
      .map((count) => new Grid(data, parity, count))
      .reverse(),
    ...range(1, data)
      .map((count) => new Grid(count, parity, count + parity - 1))
      .reverse(),
    new Grid(10, 4, 13),
  ];
  const fitting = shapes.find((grid) => grid.fits) as Grid;
  return invalidSpec(
    `clay ${data}+${parity} with ${helpers} helpers has ${q}^${t} rows of ${q * t} nodes, and the ` +
      `limits are ${MAX_BLOCKS} blocks and 256 nodes; ${fitting.data}+${fitting.parity} with ` +
      `${fitting.helpers} helpers fits`,
  );
}

/** Each row's checks, with every U written out in terms of its pair. */
function systemOf(grid: Grid, matrix: Matrix, coupling: Matrix): System {
  const checks = range(0, grid.rows).map((row) => {
    const terms = grid.placesIn(row).flatMap((place) => {
      const [partner, { node }] = [grid.partnerOf(place), place];
      if (partner.node === node) return [{ node, block: grid.blockAt(place), weight: 1 }];
      const side = node > partner.node ? 0 : 1;
      return [
        { node, block: grid.blockAt(place), weight: coupling[side][side] },
        { node, block: grid.blockAt(partner), weight: coupling[side][1 - side] },
      ];
    });
    const stored = terms.filter(({ block }) => block !== NONE);
    return matrix.map((entries, at) =>
      equationOf(
        stored.map(({ block }) => block),
        stored.map(({ node, weight }) =>
          gf256.multiply(weight, entries[node] ?? Number(node === entries.length + at)),
        ),
      ),
    );
  });
  return { ring: gf256, blocks: grid.rows * grid.disks, packets: 1, auxiliaryCells: 0, checks };
}

function algorithmOf(grid: Grid, matrix: Matrix, coupling: Matrix): Algorithm {
  const { rows, disks, data, q, t } = grid;
  const blocks = rows * disks;
  const [rowCode, pairCode] = [new MdsCode(gf256, matrix), new MdsCode(gf256, coupling)];
  const twinOf = ({ node, row }: Place): number => blocks + row * q * t + node;
  const components: Component[] = [];
  for (let row = 0; row < rows; row++) {
    const twins = grid.placesIn(row).map((a) => {
      const b = grid.partnerOf(a);
      const stored = [grid.blockAt(a), grid.blockAt(b)];
      if (a.node === b.node || stored.every((block) => block === NONE)) return stored[0];
      if (a.node > b.node)
        components.push({ code: pairCode, cells: [...stored, twinOf(a), twinOf(b)] });
      return twinOf(a);
    });
    components.push({ code: rowCode, cells: twins });
  }
  const graph = new TannerCode(gf256, blocks, components);

  // Any k disks are independent, so fewer determine nothing.
  const isHopeless = (losses: Int32Array): boolean =>
    losses.filter((count) => count < rows).length < data;
  return {
    ring: gf256,
    blocks,
    packets: 1,
    solvable(lost) {
      const losses = lossesByDisk(grid, lost);
      if (losses.filter(Boolean).length <= grid.parity) return lost;
      return isHopeless(losses) ? [] : graph.solvable(lost);
    },
    rebuild(lost, wanted, newTemporary) {
      if (wanted.length === 0) return [];
      const losses = lossesByDisk(grid, lost);
      if (isHopeless(losses)) return undefined;
      const isRead = repairReads(grid, lost, wanted) ?? wholeDisks(grid, losses);
      const unread = isRead ? range(0, blocks).filter((block) => !isRead(block)) : lost;
      return graph.rebuild(unread, wanted, newTemporary);
    },
  };
}

function lossesByDisk({ disks }: Grid, lost: readonly number[]): Int32Array {
  const counts = new Int32Array(disks);
  for (const block of lost) counts[block % disks]++;
  return counts;
}

type Reads = (block: number) => boolean;

/**
 * To rebuild one node, read the rows in which it is unpaired, from d helpers that include the rest of
 * its column. Such a row lacks m of its U, and those of that column then give the node's other rows.
 */
function repairReads(
  grid: Grid,
  lost: readonly number[],
  wanted: readonly number[],
): Reads | undefined {
  const { disks, helpers } = grid;
  const target = wanted[0] % disks;
  if (wanted.some((block) => block % disks !== target)) return undefined;
  const node = grid.nodeOf(target);
  const isRowRead = range(0, grid.rows).map((row) => grid.partnerOf({ node, row }).node === node);
  const isInRows = (block: number): boolean => isRowRead[Math.floor(block / disks)];
  const unfit = new Set(lost.filter(isInRows).map((block) => block % disks));

  const others = range(0, disks).filter((disk) => disk !== target);
  const column = others.filter((disk) => grid.columnOf(disk) === grid.columnOf(target));
  const rest = others.filter((disk) => !column.includes(disk) && !unfit.has(disk));
  const chosen = new Set([...column, ...rest].slice(0, helpers));
  if (chosen.size < helpers || column.some((disk) => unfit.has(disk))) return undefined;
  return (block) => isInRows(block) && chosen.has(block % disks);
}

/** The first k sound disks. Where only a few blocks are lost, their neighbours are less to read. */
function wholeDisks({ rows, disks, data }: Grid, losses: Int32Array): Reads | undefined {
  const chosen = new Set(
    range(0, disks)
      .filter((disk) => losses[disk] === 0)
      .slice(0, data),
  );
  if (chosen.size < data || !losses.includes(rows)) return undefined;
  return (block) => chosen.has(block % disks);
}
