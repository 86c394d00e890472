import type { Definition } from './code';
import { add, type Element, ExtensionField, toBits } from './extension-field';
import { upTo } from './gf2';
import { packets } from './layouts';
import { namedMatrix } from './matrices';

export interface FlexibleSpec {
  readonly code: 'flexible-pmds';
  readonly disks: number;
  readonly paritySectors: number;
  readonly tiers: readonly { readonly disks: number; readonly rows: number }[];
  readonly construction?: string;
  readonly packetSize?: number;
}

export function flexiblePmds(spec: FlexibleSpec): Definition {
  const { disks, tiers } = spec;
  const widths: number[] = [];
  for (const tier of tiers) while (widths.length < tier.rows) widths.push(tier.disks);
  const outer = widths.flatMap((width, row) => upTo(width).map((place) => row * disks + place));
  const K = tiers[0].disks * tiers[0].rows - spec.paritySectors;
  const isGabidulin = spec.construction === 'gabidulin';
  const field = new ExtensionField(isGabidulin ? outer.length : tiers[0].disks);
  const generator = systematic(field, generatorOf(field, isGabidulin ? [outer.length] : widths, K));

  const blocks = upTo(widths.length * disks);
  const data = outer.slice(0, K);
  const parityBlocks = blocks.filter((block) => !data.includes(block));
  const rowCodes = widths.map((width) => namedMatrix('cauchy', width, disks - width));
  // Each parity block has one check: it equals a weighted sum of other blocks.
  const weight = (parity: number, block: number): Element => {
    if (parity === block) return field.fromNumber(1);
    if (outer.includes(parity)) {
      return generator[data.indexOf(block)]?.[outer.indexOf(parity)] ?? field.fromNumber(0);
    }
    const row = Math.floor(parity / disks);
    return field.fromNumber(
      rowCodes[row][(parity % disks) - widths[row]][block - row * disks] ?? 0,
    );
  };

  const basis = field.bitBasis();
  return {
    rows: widths.length,
    disks,
    parityBlocks,
    layout: packets(field.degree, spec.packetSize, 8),
    columns(block) {
      const weights = parityBlocks.map((parity) => weight(parity, block));
      return basis.map((v) =>
        toBits(Buffer.concat(weights.map((w) => (w.some(Boolean) ? field.multiply(v, w) : w)))),
      );
    },
  };
}

/** Row t has σ^t(β_u) · a_i · σ(a_i) ··· σ^(t-1)(a_i) for place u of row i, with β_u = y^u. */
function generatorOf(field: ExtensionField, widths: number[], K: number): Element[][] {
  const conjugates = (v: Element): Element[] => {
    const list = [v];
    while (list.length < K) list.push(field.power(list[list.length - 1], 256n));
    return list;
  };
  const multipliers: Element[] = [];
  const norms = new Set<number>();
  for (let number = 1; multipliers.length < widths.length; number++) {
    const candidate = field.fromNumber(number);
    if (!norms.has(field.norm(candidate))) multipliers.push(candidate);
    norms.add(field.norm(candidate));
  }

  const betas = upTo(widths[0]).map((u) => conjugates(field.fromNumber(256 ** u)));
  const as = multipliers.map(conjugates);
  return upTo(K).map((t) =>
    widths.flatMap((width, i) => {
      const product = as[i].slice(0, t).reduce((a, b) => field.multiply(a, b), field.fromNumber(1));
      return upTo(width).map((u) => field.multiply(betas[u][t], product));
    }),
  );
}

/** Gauss-Jordan, until the first columns are the identity. */
function systematic(field: ExtensionField, generator: Element[][]): Element[][] {
  let rows = generator;
  for (const column of upTo(rows.length)) {
    const inverse = field.invert(rows[column][column]);
    const pivot = rows[column].map((entry) => field.multiply(entry, inverse));
    rows = rows.map((row, at) =>
      at === column
        ? pivot
        : row.map((entry, j) =>
            j < column ? entry : add(entry, field.multiply(row[column], pivot[j])),
          ),
    );
  }
  return rows;
}
