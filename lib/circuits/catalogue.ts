// Which circuits the build compiles.
import { areEqual, range } from '../algebra/integers';
import { type CircuitFamily, MAX_CIRCUIT_SIDE, MAX_ROW_DATA } from '../algebra/steps';
import { namedMatrix } from '../codes/matrices';
import type { MatrixName } from '../codes/spec';
import { waysToMultiply } from './bases';
import { type Circuit, COST, cheapest, circuitOf, costOf, gatesOf, matrixOf } from './circuit';
import { interpolation } from './interpolation';
import { ROW_WIRINGS } from './rows';
import { MOST_UNROLLED_INPUTS, type Stage, schedule } from './schedule';

/** A circuit must beat a dot step by this much, as the estimates are rough. */
const LEAST_GAIN = 1.2;
const LEAST_GAIN_WITH_GFNI = 1.6;
/** What each of its instructions must gain over stopping a larger circuit early, to be worth its bytes. */
const GAIN_PER_INSTRUCTION = 0.003;
/** Moving a vector of one block through the caches takes as long as this many instructions. */
const MEMORY_COST = 4;

const COMMONEST = [
  [4, 2],
  [6, 3],
  [8, 4],
  [10, 4],
  [12, 4],
];
/** Entry m has the usual counts of data beside m parity blocks. */
const USUAL_DATA = [[], [], [2, 3, 4, 5, 6, 8, 10], [4, 5, 6, 8, 9, 17], [8, 10, 12, 16]];

export interface Entry {
  readonly family: CircuitFamily;
  readonly circuit: Circuit;
  /** A stage for each count of outputs that it serves, ascending. */
  readonly stages: readonly Stage[];
  /** The outputs from here on are scaled and added to running sums. */
  readonly firstShare: number;
  /** Left out where size matters more: a shape that is rare, or that another entry serves. */
  readonly isExtra?: boolean;
}

/** The engine takes the first entry that serves a shape. */
export function catalogue(): Entry[] {
  const extras = [
    ...[2, 3, 4]
      .flatMap((parity) => range(4, MOST_UNROLLED_INPUTS + 1).map((data) => [data, parity]))
      .filter((shape) => !COMMONEST.some((common) => areEqual(common, shape)))
      .map(([data, parity]) => ownEntry(data, parity)),
    ownEntry(32, 32),
    ...(['cauchy', 'jerasure'] as const).flatMap((matrix) =>
      USUAL_DATA.flatMap((counts, parity) => counts.map((data) => ownEntry(data, parity, matrix))),
    ),
  ];
  return [
    // Stopping early keeps values alive for the outputs that never come, which costs a fifth. So
    // these, and the narrow shapes among the extras, have circuits of their own.
    ...COMMONEST.map(([data, parity]) => ownEntry(data, parity)),
    ...extras.filter(wins).map((entry) => ({ ...entry, isExtra: true })),
    ...range(2, MAX_CIRCUIT_SIDE + 1).flatMap(backblazeEntries),
    ownEntry(16, 16),
    ...range(2, MAX_ROW_DATA + 1).flatMap(rowEntries),
  ];
}

/** At its fewest outputs. A dot step splits each input anew for every four of them. */
function wins({ circuit, stages: [{ cost, outputs }] }: Entry): boolean {
  const ofEachInput = (COST.product + COST.sum) * outputs + COST.split * Math.ceil(outputs / 4);
  return LEAST_GAIN * cost <= circuit.inputCount * ofEachInput;
}

/** With GFNI every gate is one instruction, and an entry of the matrix takes two. */
export function winsWithGfni({ circuit }: Entry, { outputs }: Stage): boolean {
  const { inputCount } = circuit;
  if (inputCount > MOST_UNROLLED_INPUTS && outputs <= 4) return false;
  const gates = gatesOf(circuit.outputs.slice(0, outputs)).length - inputCount;
  const ofMemory = LEAST_GAIN * MEMORY_COST * (inputCount + outputs);
  return Math.max(LEAST_GAIN_WITH_GFNI * gates, ofMemory) <= 2 * inputCount * outputs;
}

function entryOf(family: CircuitFamily, circuit: Circuit, stops: readonly number[]): Entry {
  return { family, circuit, stages: schedule(circuit, stops), firstShare: circuit.outputs.length };
}

/** For just one shape, and checked against the matrix that defines it. */
function ownEntry(
  data: number,
  parity: number,
  name: CircuitFamily & MatrixName = 'backblaze',
): Entry {
  const matrix = namedMatrix(name, data, parity);
  const wiring =
    name === 'backblaze'
      ? interpolation(range(0, data), range(data, data + parity))
      : cheapest(data, waysToMultiply(matrix));
  const circuit = circuitOf(data, wiring);
  if (String(matrixOf(circuit)) === String(matrix)) return entryOf(name, circuit, [parity]);
  throw new Error(`the circuit for ${name} ${data}+${parity} is wrong`);
}

/** Less parity is the first rows of more, so one circuit can serve several shapes by stopping early. */
function backblazeEntries(data: number): Entry[] {
  const entries: Entry[] = [];
  // Where the data are one less than a power of two, a single parity is an xor step. In a wide stripe
  // it is bound by memory, which a dot step's unrolled loop reads better.
  const leastParity = (data & (data + 1)) === 0 || data > MOST_UNROLLED_INPUTS ? 2 : 1;
  for (let parity = 8; parity >= leastParity; parity--) {
    const timeOf = ({ stages }: Entry): number =>
      Math.max(stages[0].cost, MEMORY_COST * (data + parity));
    const own = ownEntry(data, parity);
    const shared = entries.map(({ circuit, stages }) =>
      entryOf('backblaze', circuit, [parity, ...stages.map(({ outputs }) => outputs)]),
    );
    const [best] = shared.filter(wins).sort((a, b) => timeOf(a) - timeOf(b));
    if (best && timeOf(best) <= timeOf(own) * (1 + GAIN_PER_INSTRUCTION * costOf(own.circuit))) {
      entries[shared.indexOf(best)] = best;
    } else if (wins(own)) {
      entries.push({ ...own, isExtra: parity === 1 });
    }
  }
  return entries;
}

function rowEntries(data: number): Entry[] {
  const entry = (parities: 1 | 2, shares: number): Entry => {
    const circuit = circuitOf(data, (gates, inputs) =>
      ROW_WIRINGS[parities - 1](gates, inputs).slice(0, parities + shares),
    );
    return { ...entryOf(`row${parities}`, circuit, [parities + shares]), firstShare: parities };
  };
  return [entry(1, 2), { ...entry(2, 2), isExtra: true }, { ...entry(1, 1), isExtra: true }];
}
