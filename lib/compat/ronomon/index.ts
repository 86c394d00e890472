// The API of @ronomon/reed-solomon 6.0.0. The functions take rest parameters, because the original
// refuses a call with one argument too many.
import {
  bytesOf,
  checkContext,
  checkData,
  checkMasks,
  checkParity,
  checkShape,
  isInt,
  refuseIf,
} from './arguments';
import { buildContext } from './context';
import * as parameters from './parameters';
import { executableFor } from './programs';
import { stripeFor } from './stripe';
import { formatTable } from './table';
import { xorInto } from './xor';

const { isView } = ArrayBuffer;

/** The most data shards in a context. */
export const MAX_K: number = parameters.MAX_K;
/** The most parity shards in a context. */
export const MAX_M: number = parameters.MAX_M;

/**
 * Returns a new context for `k` data and `m` parity shards. Calls may share it or use copies.
 * @throws A plain `Error` with the original's message, for a wrong type or a count out of range.
 */
export function create(...args: [k: number, m: number]): Buffer {
  const [k, m] = args;
  refuseIf(args.length !== 2 || !isInt(k) || !isInt(m), 'bad arguments, expected: (int k, int m)');
  checkShape(k, m);
  return buildContext(k, m);
}

/**
 * Encodes or repairs in the background, and then calls `end`. `buffer` holds the k data shards end
 * to end and `parity` the m parity shards; in the masks, data shards take the lowest bits.
 *
 * It never writes `sources`, and always writes `targets`. It also rebuilds shards in neither mask,
 * unless k is 1, or the only target is all that is missing of the data and the first parity shard.
 * `end` gets an error if the targets are incomplete, as when a buffer is transferred or shrunk
 * meanwhile, and otherwise no argument.
 * @throws Before writing: a plain `Error` with the original's message for a wrong argument, or if
 * an altered context cannot rebuild from these sources; `ERR_INVALID_BLOCKS` if a shard to be
 * written overlaps another.
 */
export function encode(
  ...args: [
    context: ArrayBufferView,
    sources: number,
    targets: number,
    buffer: ArrayBufferView,
    bufferOffset: number,
    bufferSize: number,
    parity: ArrayBufferView,
    parityOffset: number,
    paritySize: number,
    end: (error?: Error) => void,
  ]
): void {
  const [contextView, sources, targets, buffer, bufferOffset, bufferSize] = args;
  const [, , , , , , parity, parityOffset, paritySize, end] = args;
  refuseIf(
    args.length !== 10 ||
      ![contextView, buffer, parity].every(isView) ||
      ![sources, targets, bufferOffset, bufferSize, parityOffset, paritySize].every(isInt) ||
      typeof end !== 'function',
    'bad arguments, expected: (Buffer context, int sources, int targets, ' +
      'Buffer buffer, int bufferOffset, int bufferSize, ' +
      'Buffer parity, int parityOffset, int paritySize, function end)',
  );
  const context = bytesOf(contextView);
  checkContext(context);
  const [w, k, m] = context;
  checkMasks(k, m, sources, targets);
  const dataShards = checkData(buffer, bufferOffset, bufferSize, w, k);
  const parityShards = checkParity(parity, parityOffset, paritySize, m, bufferSize / k);

  const executable = executableFor(context, sources, targets);
  // Called from outside the promise, so that what `end` throws is an uncaught exception.
  executable.runAsync(stripeFor(executable.program, dataShards, parityShards, k)).then(
    () => process.nextTick(end),
    (error: Error) => process.nextTick(end, error),
  );
}

/**
 * Prints the parameters of all 144 shapes to standard output, as C, under a line of credit. They
 * are the results of the original's search, which is not run again.
 * @throws A plain `Error` if given any argument.
 */
export function search(...args: []): void {
  refuseIf(args.length !== 0, 'expected no arguments');
  process.stdout.write(formatTable());
}

/**
 * XORs `size` bytes of `source` into `target`, synchronously. The two ranges may overlap.
 * @throws A plain `Error` with the original's message, for a wrong type or a range past the end.
 */
export function XOR(
  ...args: [
    source: ArrayBufferView,
    sourceOffset: number,
    target: ArrayBufferView,
    targetOffset: number,
    size: number,
  ]
): void {
  const [source, sourceOffset, target, targetOffset, size] = args;
  refuseIf(
    args.length !== 5 ||
      !(isView(source) && isView(target)) ||
      !(isInt(sourceOffset) && isInt(targetOffset) && isInt(size)),
    'bad arguments, expected: (Buffer source, int sourceOffset, ' +
      'Buffer target, int targetOffset, int size)',
  );
  refuseIf(sourceOffset + size > source.byteLength, 'sourceOffset + size > source.length');
  refuseIf(targetOffset + size > target.byteLength, 'targetOffset + size > target.length');
  if (size > 0) xorInto(bytesOf(source), sourceOffset, bytesOf(target), targetOffset, size);
}

// A plain object, as the original is. With the compiler's __esModule mark on it, a default import
// that TypeScript or Babel has turned into `require` would be undefined.
module.exports = { MAX_K, MAX_M, create, encode, search, XOR };
