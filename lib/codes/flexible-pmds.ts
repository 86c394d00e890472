// Flexible PMDS codes (Li, Lu, Wang and Jafarkhani). The rows that tier j adds form layer j. Each
// holds k_j symbols of an outer code and then the parities of a Cauchy code over GF(256). A row
// gives as many independent outer symbols as it has blocks left, up to k_j, and any K will do.
import { extensionProduct } from '../algebra/extension-product';
import { range } from '../algebra/integers';
import { linearSteps, type Step } from '../algebra/steps';
import { gf256 } from '../algebra/word-ring';
import { checkChoice, checkKeys, type Fields } from '../checks';
import { type Check, type Code, type Equation, equationOf, type System } from './code';
import {
  allowFields,
  invalidSpec,
  specArray,
  specInteger,
  specPacketSize,
  withDefault,
} from './fields';
import { namedMatrix } from './matrices';
import { buildOuterCode, type Construction, type OuterCode, outerDegree } from './rank-metric';
import type { Tier } from './spec';

/** One row for each non-zero norm in GF(256). */
const MAX_ROWS = 255;
/** Together these keep any plan within a few seconds and 256 MiB. */
const MAX_PLANNING_STEPS = 2 ** 31;
const MAX_PLANNING_ENTRIES = 2 ** 24;
const MAX_GLOBAL_COEFFICIENTS = 2 ** 20;

interface Shape {
  readonly disks: number;
  readonly tiers: readonly Tier[];
  readonly construction: Construction;
  /** For each row, how many outer symbols it holds. */
  readonly widths: readonly number[];
  /** The blocks that hold the outer code, in its order: K of data, then its parity. */
  readonly outerBlocks: readonly number[];
  readonly dimension: number;
  readonly degree: number;
}

export function flexiblePmds(fields: Fields): Code {
  allowFields(fields, 'disks', 'paritySectors', 'tiers', 'construction', 'packetSize');
  const disks = specInteger(fields.disks, 'disks', 1, 256);
  const tiers = readTiers(fields.tiers, disks);
  const last = tiers[tiers.length - 1];
  const tierBlocks = last.disks * last.rows;
  const paritySectors = specInteger(fields.paritySectors, 'paritySectors', 0, tierBlocks - 1);
  const construction = checkChoice<Construction>(
    withDefault(fields.construction, 'linearized'),
    'construction',
    ['linearized', 'gabidulin'],
    'ERR_INVALID_SPEC',
  );

  const widths = range(0, last.rows).map((row) => (tiers.find((t) => row < t.rows) ?? last).disks);
  const outerBlocks = widths.flatMap((width, row) => range(row * disks, row * disks + width));
  const dimension = tierBlocks - paritySectors;
  if (dimension === disks * last.rows) {
    throw invalidSpec('this code has no parity: raise disks above the tier, or paritySectors');
  }
  const degree = outerDegree(construction, widths);
  const shape: Shape = { disks, tiers, construction, widths, outerBlocks, dimension, degree };
  limitPlanning(shape);

  const packetSize = specPacketSize(fields.packetSize, degree);
  const data = new Set(outerBlocks.slice(0, dimension));
  let outer: OuterCode | undefined;
  const outerCode = (): OuterCode => {
    outer ??= buildOuterCode(construction, widths, dimension);
    return outer;
  };
  return {
    spec: { code: 'flexible-pmds', disks, paritySectors, tiers, construction, packetSize },
    rows: last.rows,
    disks,
    parityBlocks: range(0, last.rows * disks).filter((block) => !data.has(block)),
    globalParityBlocks: outerBlocks.slice(dimension),
    tolerance: { disks: disks - last.disks, sectors: paritySectors, proven: true },
    packetSize,
    blockMultiple: degree * packetSize,
    buildSystem: () => buildSystem(shape, outerCode()),
    buildEncoder: (newTemporary) => buildEncoder(shape, outerCode(), newTemporary),
  };
}

function readTiers(value: unknown, disks: number): Tier[] {
  const tiers = specArray(value, 'tiers', [1, 64], (item, name) => {
    const tier = checkKeys(item, name, ['disks', 'rows'], 'ERR_INVALID_SPEC');
    return {
      disks: specInteger(tier.disks, `${name}.disks`, 1, disks),
      rows: specInteger(tier.rows, `${name}.rows`, 1, MAX_ROWS),
    };
  });
  for (let index = 1; index < tiers.length; index++) {
    const [before, tier] = [tiers[index - 1], tiers[index]];
    if (tier.disks >= before.disks) {
      throw invalidSpec(
        `tiers[${index}].disks must be less than the ${before.disks} before it; got ${tier.disks}`,
      );
    }
    if (tier.disks * tier.rows !== before.disks * before.rows) {
      throw invalidSpec(
        `tiers[${index}] must have disks * rows = ${before.disks * before.rows}, as the tier ` +
          `before it has; got ${tier.disks} * ${tier.rows}`,
      );
    }
  }
  return tiers;
}

function limitPlanning(shape: Shape): void {
  const { dimension, degree, outerBlocks } = shape;
  const cells = shape.disks * shape.widths.length * degree;
  const equations = cells - dimension * degree;
  const globalEquations = (outerBlocks.length - dimension) * degree;
  const entries = equations * (cells + equations);
  // Making the outer code systematic, then eliminating with every global equation in play.
  const steps =
    dimension ** 2 * outerBlocks.length * degree ** 2 +
    16 * degree ** 3 * Math.max(degree, dimension) +
    2 * globalEquations * entries;
  const costs = [
    [steps, MAX_PLANNING_STEPS, 'field operations'],
    [entries, MAX_PLANNING_ENTRIES, 'matrix entries'],
    [globalEquations * dimension * degree, MAX_GLOBAL_COEFFICIENTS, 'global coefficients'],
  ] as const;
  for (const [cost, limit, unit] of costs) {
    if (cost <= limit) continue;
    const cheaper = shape.construction === 'gabidulin' ? "construction 'linearized' or " : '';
    throw invalidSpec(
      `planning for these tiers would take ${cost} ${unit}, and the limit is ${limit} (a few ` +
        `seconds and 256 MiB); use ${cheaper}smaller tiers`,
    );
  }
}

/** The outer code in its own field, and then each row's parity, packet by packet. */
function buildEncoder(
  { disks, widths, outerBlocks, dimension, degree }: Shape,
  { field, parity }: OuterCode,
  newTemporary: () => number,
): Step[] | undefined {
  const symbols = outerBlocks.map((block) => range(block * degree, (block + 1) * degree));
  const [data, global] = [symbols.slice(0, dimension), symbols.slice(dimension)];
  const rowSteps = (width: number, row: number): Step[] => {
    const matrix = namedMatrix('cauchy', width, disks - width).map((line) =>
      Uint16Array.from(line),
    );
    return range(0, width < disks ? degree : 0).flatMap((packet) => {
      const cells = range(0, disks).map((disk) => (row * disks + disk) * degree + packet);
      return linearSteps(cells.slice(0, width), cells.slice(width), matrix);
    });
  };
  return extensionProduct(field, parity, data, global, newTemporary)?.concat(
    widths.flatMap(rowSteps),
  );
}

/** Checks come layer by layer, so the planner reads the first tier that is enough. */
function buildSystem(shape: Shape, outer: OuterCode): System {
  const { disks, widths, outerBlocks, dimension, degree } = shape;
  const checks = shape.tiers.flatMap((tier, layer): Check[] => {
    const rows = range(shape.tiers[layer - 1]?.rows ?? 0, tier.rows);
    const global = range(dimension, outerBlocks.length)
      .filter((symbol) => rows.includes(Math.floor(outerBlocks[symbol] / disks)))
      .flatMap((symbol) => outerEquations(shape, outer, symbol));
    return [...rows.flatMap((row) => rowChecks(shape, row)), global];
  });
  return { ring: gf256, blocks: widths.length * disks, packets: degree, auxiliaryCells: 0, checks };
}

/** The row's code is over GF(256), so it works on each packet by itself. */
function rowChecks({ disks, widths, degree }: Shape, row: number): Check[] {
  const width = widths[row];
  const matrix = namedMatrix('cauchy', width, disks - width);
  return range(0, degree).map((packet) => {
    const cell = (disk: number): number => (row * disks + disk) * degree + packet;
    const symbols = range(0, width).map(cell);
    return matrix.map((weights, r) => equationOf([...symbols, cell(width + r)], [...weights, 1]));
  });
}

function outerEquations(shape: Shape, outer: OuterCode, symbol: number): Equation[] {
  const { outerBlocks, dimension, degree } = shape;
  const dataCells = outerBlocks
    .slice(0, dimension)
    .flatMap((block) => range(block * degree, (block + 1) * degree));
  const columns = outer.parity[symbol - dimension].flatMap((entry) => outer.field.columnsOf(entry));
  return range(0, degree).map((packet) =>
    equationOf(
      [...dataCells, outerBlocks[symbol] * degree + packet],
      [...columns.map((column) => column[packet]), 1],
    ),
  );
}
