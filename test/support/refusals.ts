import { expect } from 'vitest';
import { type ErrorCode, ShardwrightError } from '../../lib';

function expectError(error: unknown, code: ErrorCode, message?: string | RegExp): void {
  expect(error).toBeInstanceOf(ShardwrightError);
  expect((error as ShardwrightError).code, String(error)).toBe(code);
  if (message) expect((error as Error).message).toMatch(message);
}

/** What the call throws; undefined if it returns. */
export function thrownBy(call: () => unknown): unknown {
  try {
    call();
    return undefined;
  } catch (error) {
    return error;
  }
}

export function expectRefusal(call: () => unknown, code: ErrorCode, message?: string | RegExp) {
  expectError(thrownBy(call), code, message);
}

export async function expectRejection(
  call: Promise<unknown>,
  code: ErrorCode,
  message?: string | RegExp,
): Promise<void> {
  expectError(await call.catch((error) => error), code, message);
}
