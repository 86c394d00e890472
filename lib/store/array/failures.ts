// The errors for disks that fail or stall, and what a disk's error says about the disk.
import { codeOf, listOf, messageOf, ShardwrightError } from '../../errors';

const MAX_CAUSES = 8;

/** Whether the error, or one of its causes, has one of these codes. */
function isCausedBy(error: unknown, codes: readonly string[]): boolean {
  let cause = error;
  for (let depth = 0; cause && depth < MAX_CAUSES; depth++) {
    if (codes.includes(codeOf(cause) ?? (cause as Error).name)) return true;
    cause = (cause as Error).cause;
  }
  return false;
}

/** This process has run short of something, which says nothing about the disk or its blobs. */
export function isOwnTrouble(error: unknown): boolean {
  return isCausedBy(error, ['EMFILE', 'ENFILE', 'ENOMEM']);
}

export function isFull(error: unknown): boolean {
  return isCausedBy(error, ['ENOSPC', 'EDQUOT']);
}

export function isReadOnly(error: unknown): boolean {
  return isCausedBy(error, ['EROFS', 'AccessDenied']);
}

export class Silence extends ShardwrightError {
  constructor(disk: number) {
    super('ERR_IO', `disk ${disk} did not answer in time`);
  }
}

/** `what` is what too few disks did, as in "answered". */
export function tooFewDisks(
  code: 'ERR_QUORUM' | 'ERR_UNRECOVERABLE',
  what: string,
  needed: number,
  errors: ReadonlyMap<number, unknown>,
  advice = '',
): ShardwrightError {
  const failed = [...errors.keys()].sort((a, b) => a - b);
  const cause = [...errors.values()].find(isOwnTrouble) ?? errors.get(failed[0]);
  const detail = failed.length > 0 ? `; disk ${listOf(failed)} failed (${messageOf(cause)})` : '';
  const message = `fewer than the ${needed} disks needed ${what}${detail}${advice && `; ${advice}`}`;
  return new ShardwrightError(code, message, { cause });
}
