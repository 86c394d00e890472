// Puts a circuit's gates in an order that needs few registers and seldom waits, and estimates what it then costs.
import { type Circuit, costOf, type Gate, gatesOf } from './circuit';

/** As in circuitUnroll() of native/kernels/circuit_turn.h. */
export const MOST_UNROLLED_INPUTS = 16;
/** AVX2 has 16, and a product takes a few for its work. */
const REGISTERS = 12;
/** A value that leaves the registers and comes back costs about this many instructions each way. */
const SPILL_COST = 0.5;
/** In cycles, on a CPU that starts four vector instructions in each and takes two to finish one. */
const LATENCY = { input: 0, sum: 2, twice: 4, product: 8 };
const ISSUE_TIME = { input: 0, sum: 0.25, twice: 1, product: 1.75 };

/** A gate with its operands, or a sum with the product or shift that only it uses folded in. */
export interface Instruction {
  readonly result: Gate;
  readonly operation: Gate;
  readonly addend?: Gate;
}

/** The instructions that complete the first `outputs`, given the stages before. */
export interface Stage {
  readonly outputs: number;
  readonly instructions: readonly Instruction[];
  /** Of a turn of the loop that ends after this stage. */
  readonly cost: number;
}

export function operandsOf({ operation, addend }: Instruction): readonly Gate[] {
  return addend ? [...operation.operands, addend] : operation.operands;
}

function instructionsOf({ outputs }: Circuit): Map<Gate, Instruction> {
  const gates = gatesOf(outputs);
  const uses = countUses([...outputs, ...gates.flatMap((gate) => gate.operands)]);
  const instructions = new Map<Gate, Instruction>();
  for (const gate of gates.filter(({ kind }) => kind !== 'input')) {
    const folded = gate.operands.findLast(
      (operand) => gate.kind === 'sum' && operand.operands.length === 1 && uses.get(operand) === 1,
    );
    const addend = folded && gate.operands.find((operand) => operand !== folded);
    instructions.set(gate, { result: gate, operation: folded ?? gate, addend });
    if (folded) instructions.delete(folded);
  }
  return instructions;
}

function countUses(gates: readonly Gate[]): Map<Gate, number> {
  const uses = new Map<Gate, number>();
  for (const gate of gates) uses.set(gate, (uses.get(gate) ?? 0) + 1);
  return uses;
}

/** Which values are in registers, where the least recently used makes way. */
class Registers {
  moves = 0;
  readonly #held = new Set<Gate>();
  readonly #spilled = new Set<Gate>();

  constructor(private readonly usesLeft: Map<Gate, number>) {}

  /** How many registers an instruction must find for its operands, less those that it frees. */
  pressureOf(operands: readonly Gate[]): number {
    let pressure = 0;
    for (const gate of operands) {
      pressure += (this.#held.has(gate) ? 0 : 2) - (this.usesLeft.get(gate) === 1 ? 1 : 0);
    }
    return pressure;
  }

  perform(instruction: Instruction): void {
    for (const operand of operandsOf(instruction)) {
      this.usesLeft.set(operand, (this.usesLeft.get(operand) as number) - 1);
      this.#hold(operand);
    }
    this.#hold(instruction.result);
  }

  #hold(gate: Gate): void {
    if (!this.#held.delete(gate) && this.#spilled.has(gate)) this.moves++;
    if (this.usesLeft.get(gate)) this.#held.add(gate);
    if (this.#held.size <= REGISTERS) return;
    const [oldest] = this.#held;
    this.#held.delete(oldest);
    if (!this.#spilled.has(oldest)) this.moves++;
    this.#spilled.add(oldest);
  }
}

/**
 * Takes next the instruction that waits least for its operands and needs the fewest new registers,
 * and among those goes depth first from the outputs. `stops` are counts of outputs, ascending.
 */
export function schedule(circuit: Circuit, stops: readonly number[]): Stage[] {
  const waiting = instructionsOf(circuit);
  const registers = new Registers(countUses([...waiting.values()].flatMap(operandsOf)));
  // The loops of wide circuits are not unrolled, so they have only their own gates to overlap.
  const [stallWeight, placeWeight] =
    circuit.inputCount > MOST_UNROLLED_INPUTS ? [3, 0.02] : [1, 0.05];
  const doneAt = new Map<Gate, number>();
  let clock = 0;

  const readyAt = (gate: Gate): number =>
    doneAt.get(gate) ?? (gate.kind === 'input' ? 0 : Infinity);
  const startOf = ({ operation, addend }: Instruction): number => {
    let start = addend ? readyAt(addend) - LATENCY[operation.kind] + LATENCY.sum : 0;
    for (const gate of operation.operands) start = Math.max(start, readyAt(gate));
    return Math.max(clock, start);
  };
  const penaltyOf = (instruction: Instruction, place: number): number => {
    const stall = startOf(instruction) - clock;
    if (stall === Infinity) return stall;
    return (
      stallWeight * stall + registers.pressureOf(operandsOf(instruction)) + placeWeight * place
    );
  };

  return stops.map((count) => {
    const outputs = circuit.outputs.slice(0, count);
    const left = gatesOf(outputs).flatMap((gate) => waiting.get(gate) ?? []);
    const instructions: Instruction[] = [];
    while (left.length > 0) {
      const penalties = left.map(penaltyOf);
      const [next] = left.splice(penalties.indexOf(Math.min(...penalties)), 1);
      const { kind } = next.operation;
      clock = startOf(next);
      doneAt.set(next.result, clock + LATENCY[kind] + (next.addend ? LATENCY.sum : 0));
      clock += ISSUE_TIME[kind];
      registers.perform(next);
      waiting.delete(next.result);
      instructions.push(next);
    }
    const cost = costOf({ ...circuit, outputs }) + SPILL_COST * registers.moves;
    return { outputs: count, instructions, cost };
  });
}
