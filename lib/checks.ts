// Validators for what callers pass. Each names the field, what it expected and what came.
import { type ErrorCode, mismatch, ShardwrightError } from './errors';
import type { BlobSource } from './support/byte-types';

export type Fields = Readonly<Record<string, unknown>>;

export function checkInteger(
  value: unknown,
  name: string,
  min: number,
  max: number,
  code: ErrorCode = 'ERR_INVALID_ARGUMENT',
): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) {
    return value + 0; // Turns -0 into 0.
  }
  const range = max >= Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw mismatch(code, name, `an integer ${range}`, value);
}

export function checkChoice<Choice extends string>(
  value: unknown,
  name: string,
  choices: readonly Choice[],
  code: ErrorCode = 'ERR_INVALID_ARGUMENT',
): Choice {
  if (choices.includes(value as Choice)) return value as Choice;
  throw mismatch(code, name, `one of ${choices.join(', ')}`, value);
}

/** False if it is left out. */
export function checkFlag(
  value: unknown,
  name: string,
  code: ErrorCode = 'ERR_INVALID_ARGUMENT',
): boolean {
  if (value === undefined || typeof value === 'boolean') return value === true;
  throw mismatch(code, name, 'true or false', value);
}

export function checkObject(
  value: unknown,
  name: string,
  code: ErrorCode = 'ERR_INVALID_ARGUMENT',
): Fields {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Fields;
  throw mismatch(code, name, 'an object', value);
}

/** A misspelt key would otherwise be ignored in silence, and its default used. */
export function checkKeys(
  value: unknown,
  name: string,
  known: readonly string[],
  code: ErrorCode = 'ERR_INVALID_ARGUMENT',
): Fields {
  const fields = checkObject(value, name, code);
  for (const key in fields) {
    if (!known.includes(key) && fields[key] !== undefined) {
      throw new ShardwrightError(
        code,
        `${name} has no field ${JSON.stringify(key)}; its fields are ${known.join(', ')}`,
      );
    }
  }
  return fields;
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  if (typeof (signal as Partial<AbortSignal> | null)?.throwIfAborted === 'function') {
    return signal as AbortSignal;
  }
  throw mismatch('ERR_INVALID_ARGUMENT', 'signal', 'an AbortSignal', signal);
}

export function checkFunction(value: unknown, name: string): void {
  if (value === undefined || typeof value === 'function') return;
  throw mismatch('ERR_INVALID_ARGUMENT', name, 'a function', value);
}

const typedArrayName = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Uint8Array.prototype),
  Symbol.toStringTag,
)?.get as (this: unknown) => string | undefined;

/** Unlike `instanceof`, this also knows arrays from another realm, and no object can fake it. */
export function isBytes(value: unknown): value is Uint8Array {
  return typedArrayName.call(value) === 'Uint8Array';
}

/** Whether the view's buffer was transferred, or shrank from under it. It then looks empty. */
function isDetached(bytes: Uint8Array): boolean {
  if (bytes.length > 0) return false;
  try {
    bytes.at(0);
    return false;
  } catch {
    return true;
  }
}

export function checkBytes(
  value: unknown,
  name: string,
  code: ErrorCode = 'ERR_INVALID_ARGUMENT',
): Uint8Array {
  if (!isBytes(value)) throw mismatch(code, name, 'a Uint8Array or Buffer', value);
  if (isDetached(value)) {
    throw new ShardwrightError(code, `${name} has lost its memory: it was detached or shrunk`);
  }
  return value;
}

/** The bytes of an ArrayBuffer or of any view, from any realm; undefined for anything else. */
export function bytesIn(value: unknown): Uint8Array | undefined {
  if (isBytes(value)) return value;
  const isBuffer = /^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(value));
  if (!isBuffer && !ArrayBuffer.isView(value)) return undefined;
  try {
    if (isBuffer) return new Uint8Array(value as ArrayBuffer);
    // A typed array whose buffer has shrunk from under it looks empty until it is read.
    (value as Partial<Uint8Array>).at?.(0);
    const { buffer, byteOffset, byteLength } = value as ArrayBufferView;
    return new Uint8Array(buffer, byteOffset, byteLength);
  } catch (cause) {
    const message = 'a buffer has lost its memory: it was detached or shrunk';
    throw new ShardwrightError('ERR_INVALID_ARGUMENT', message, { cause });
  }
}

/** Like {@link checkBytes}, for what is only read, and so may be an ArrayBuffer or any view. */
export function checkReadable(value: unknown, name: string, code?: ErrorCode): Uint8Array {
  const bytes = bytesIn(value);
  if (bytes) return checkBytes(bytes, name, code);
  const advice = isBlob(value) ? ', since only an asynchronous call can read a Blob' : '';
  throw mismatch(
    code ?? 'ERR_INVALID_ARGUMENT',
    name,
    `a Uint8Array, another view or an ArrayBuffer${advice}`,
    value,
  );
}

/** A Blob or a File, of any realm or library. */
export function isBlob(value: unknown): value is BlobSource {
  const { size, slice, arrayBuffer } = (value ?? {}) as Partial<BlobSource>;
  if (typeof size !== 'number' || typeof slice !== 'function') return false;
  return typeof arrayBuffer === 'function' || /^\[object (Blob|File)]$/.test(String(value));
}
