// Checks the memory that callers give as `into`, before anything is written to it.
import { checkBytes, isBytes } from '../checks';
import { type ErrorCode, mismatch, ShardwrightError } from '../errors';
import { viewOf } from '../support/bytes';

function firstBytes(value: unknown, name: string, length: number, code: ErrorCode): Uint8Array {
  const bytes = checkBytes(value, name, code);
  if (bytes.length >= length) return viewOf(bytes, 0, length);
  throw new ShardwrightError(
    code,
    `${name} has ${bytes.length} bytes; it needs at least ${length}`,
  );
}

interface Extent {
  readonly start: number;
  readonly end: number;
  /** Its place among the outputs; -1 for an input. */
  readonly output: number;
}

function isShared(buffer: ArrayBufferLike): boolean {
  return buffer[Symbol.toStringTag] === 'SharedArrayBuffer';
}

/**
 * A SharedArrayBuffer that has been cloned is another object on the same memory. The only way to
 * tell is to change a byte of the output, and to put it back.
 */
function isAlias(output: Uint8Array, buffer: ArrayBufferLike): boolean {
  if (!isShared(output.buffer) || buffer.byteLength !== output.buffer.byteLength) return false;
  const mirror = new Uint8Array(buffer, output.byteOffset, 1);
  const follows = (): boolean => {
    output[0] ^= 0xff;
    return mirror[0] === output[0];
  };
  return [follows(), follows()].every(Boolean);
}

/** An output that shares memory with another or with an input, and that other. */
function findOverlap(
  outputs: readonly Uint8Array[],
  inputs: readonly Uint8Array[],
): [output: number, other: number] | undefined {
  const byBuffer = new Map<ArrayBufferLike, Extent[]>();
  const add = ({ buffer, byteOffset, length }: Uint8Array, output: number): void => {
    if (length === 0) return;
    const extent = { start: byteOffset, end: byteOffset + length, output };
    let others = byBuffer.get(buffer);
    if (!others && isShared(buffer))
      others = [...byBuffer.values()].find(([first]) => isAlias(outputs[first.output], buffer));
    if (others) others.push(extent);
    else if (output >= 0) byBuffer.set(buffer, [extent]);
  };
  outputs.forEach(add);
  for (const input of inputs) add(input, -1);

  for (const extents of byBuffer.values()) {
    if (extents.length === 1) continue;
    // Whatever overlaps an earlier extent overlaps the one that reaches furthest.
    let furthest: Extent | undefined;
    for (const extent of extents.sort((a, b) => a.start - b.start)) {
      if (furthest && extent.start < furthest.end && Math.max(extent.output, furthest.output) >= 0)
        return [Math.max(extent.output, furthest.output), Math.min(extent.output, furthest.output)];
      if (!furthest || extent.end > furthest.end) furthest = extent;
    }
  }
  return undefined;
}

/** `isList` says whether the caller gave an array of outputs. */
export function refuseOverlapping(
  outputs: readonly Uint8Array[],
  inputs: readonly Uint8Array[],
  isList: boolean,
  code: ErrorCode,
): void {
  const [output, other] = findOverlap(outputs, inputs) ?? [];
  if (other === undefined) return;
  const name = isList ? `into[${output}]` : 'into';
  const otherName = other < 0 ? 'the input' : `into[${other}]`;
  throw new ShardwrightError(code, `${name} overlaps ${otherName}; it needs memory of its own`);
}

/** A view of its first `length` bytes. */
export function viewOfOutput(into: unknown, length: number, code: ErrorCode): Uint8Array {
  return firstBytes(into, 'into', length, code);
}

/** A view of the first `length` bytes of each. */
export function viewsOfOutputs(
  into: unknown,
  count: number,
  length: number,
  code: ErrorCode,
): Uint8Array[] {
  if (!Array.isArray(into) || into.length !== count)
    throw mismatch(code, 'into', `an array of ${count} buffers`, into);
  const views = new Array<Uint8Array>(count);
  for (let at = 0; at < count; at++) {
    const bytes: unknown = into[at];
    // Making a name for each would take longer than the rest of the check.
    if (!isBytes(bytes) || bytes.length < length || length === 0)
      views[at] = firstBytes(bytes, `into[${at}]`, length, code);
    else views[at] = bytes.length === length ? bytes : viewOf(bytes, 0, length);
  }
  return views;
}

/** {@link viewOfOutput}, once it is known to have memory of its own. */
export function checkOutput(
  into: unknown,
  length: number,
  inputs: readonly Uint8Array[],
  code: ErrorCode,
): Uint8Array {
  const view = viewOfOutput(into, length, code);
  refuseOverlapping([view], inputs, false, code);
  return view;
}

/** The same for {@link viewsOfOutputs}. */
export function checkOutputs(
  into: unknown,
  count: number,
  length: number,
  inputs: readonly Uint8Array[],
  code: ErrorCode,
): Uint8Array[] {
  const views = viewsOfOutputs(into, count, length, code);
  refuseOverlapping(views, inputs, true, code);
  return views;
}
