/** The stable `code` of a {@link ShardwrightError}. Later releases may add more. */
export type ErrorCode =
  | 'ERR_INVALID_SPEC'
  | 'ERR_INVALID_BLOCKS'
  | 'ERR_INVALID_ARGUMENT'
  | 'ERR_UNRECOVERABLE'
  | 'ERR_CORRUPT'
  | 'ERR_UNSUPPORTED'
  | 'ERR_NEWER_FORMAT'
  | 'ERR_AMBIGUOUS'
  | 'ERR_EXISTS'
  | 'ERR_NOT_FOUND'
  | 'ERR_REPLACED'
  | 'ERR_QUORUM'
  | 'ERR_IO';

/** Every error that this package raises itself. Branch on `code`; messages may be reworded. */
export class ShardwrightError extends Error {
  /** The kind of failure. */
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.name = 'ShardwrightError';
    this.code = code;
  }
}

/** A short description of any value, for the "got ..." half of a message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}...` : value);
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  const type = Object.prototype.toString.call(value).slice(8, -1);
  return type === 'Object' ? 'an object' : `${/^[AEIO]/.test(type) ? 'an' : 'a'} ${type}`;
}

export function mismatch(
  code: ErrorCode,
  name: string,
  expected: string,
  value: unknown,
): ShardwrightError {
  return new ShardwrightError(code, `${name} must be ${expected}; got ${describe(value)}`);
}

/** By its shape, as Node's own errors come from another realm under a test runner. */
export function isError(value: unknown): value is Error {
  const { name, message } = (value ?? {}) as Partial<Error>;
  return typeof name === 'string' && typeof message === 'string';
}

export function messageOf(error: unknown): string {
  return isError(error) ? error.message : String(error);
}

/** The `code` of one of our errors or of Node's. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** A list for a message, cut short when it is long. */
export function listOf(items: readonly (string | number)[], most = 12): string {
  const shown = items.slice(0, most).join(', ');
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}
