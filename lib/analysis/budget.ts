// Exhaustive work is bounded by a count of loss patterns and not by a clock, so that the same call
// has the same outcome on every machine.
import { checkInteger } from '../checks';
import type { System } from '../codes/code';
import { ShardwrightError } from '../errors';

/** Roughly a minute, in the steps of {@link stepsPerPattern}. */
const DEFAULT_STEPS = 2 ** 30;

/** A pattern costs microseconds in a small code and milliseconds in a large one. */
export function defaultMaxPatterns(system: System): number {
  return Math.ceil(DEFAULT_STEPS / stepsPerPattern(system));
}

export function readMaxPatterns(value: unknown, system: System): number {
  if (value === undefined) return defaultMaxPatterns(system);
  return checkInteger(value, 'maxPatterns', 1, Number.MAX_SAFE_INTEGER);
}

/** `job` starts the sentence that the count continues. */
export function pastTheBudget(job: string, count: number, maxPatterns: number): ShardwrightError {
  const rounded = Number.isFinite(count) ? count.toPrecision(3) : '1e+300 or more';
  return new ShardwrightError(
    'ERR_UNSUPPORTED',
    `${job} ${Number.isSafeInteger(count) ? count : rounded} loss patterns, and ` +
      `maxPatterns is ${maxPatterns}; raise it, or use a smaller code`,
  );
}

/** A rough fit to the planner: it visits every check and term, and eliminates where it must. */
function stepsPerPattern({ checks }: System): number {
  const equations = checks.flat();
  const terms = equations.reduce((sum, { cells }) => sum + cells.length, 0);
  const largest = checks.reduce((most, check) => Math.max(most, check.length), 0);
  const isBinary = equations.every(({ coefficients }) => !coefficients);
  const elimination = isBinary ? 50 * equations.length : (equations.length ** 2 * largest) / 8;
  return 300 * checks.length + terms + elimination;
}
