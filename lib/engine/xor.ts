// The XOR of one block into another.
import { xorStep } from '../algebra/steps';
import { gf256 } from '../algebra/word-ring';
import { ProgramBuilder } from '../planner/program';
import type { Engine, Executable } from './engine';

const executables = new WeakMap<Engine, Executable>();

/** They must be equally long, and not overlap. */
export function xorBlock(engine: Engine, target: Uint8Array, source: Uint8Array): void {
  const executable =
    executables.get(engine) ??
    engine.prepare(new ProgramBuilder({ ring: gf256, packets: 1 }, 2).build([xorStep(0, [0, 1])]));
  executables.set(engine, executable);
  executable.run({ blocks: [target, source], length: target.length, packetSize: 0 });
}
