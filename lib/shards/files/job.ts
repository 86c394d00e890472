// What every operation on files takes, and the checks of it.
import { checkFlag, checkFunction, checkKeys, checkSignal } from '../../checks';
import { CODEC_OPTION_NAMES, type CodecOptions, checkCodecOptions } from '../../engine/choose';
import { mismatch } from '../../errors';

/** One path, or several. */
export type Paths = string | readonly string[];

/** The options of every operation on files. */
export interface JobOptions extends CodecOptions {
  /** Rejects the call with the signal's reason, once its unfinished files have been removed. */
  readonly signal?: AbortSignal;
  /** Hears of what does not stop the work and should be known, as a folder with too many shards. */
  readonly onWarning?: (message: string) => void;
  /** Called with the content bytes done so far in the whole call. `total` is undefined while the length is unknown. */
  readonly onProgress?: (bytes: number, total: number | undefined) => void;
}

const COMMON_OPTIONS = ['signal', 'onWarning', 'onProgress', ...CODEC_OPTION_NAMES];
const SWITCHES = ['force', 'salvage', 'deep', 'scrub'];
const TEXTS = ['name', 'id', 'output'];

export function checkPath(path: unknown, name: string): string {
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return path;
  throw mismatch('ERR_INVALID_ARGUMENT', name, 'a path', path);
}

export function checkPaths(paths: unknown, name: string): string[] {
  if (typeof paths === 'string') return [checkPath(paths, name)];
  if (Array.isArray(paths) && paths.length > 0)
    return Array.from(paths, (path, at) => checkPath(path, `${name}[${at}]`));
  throw mismatch('ERR_INVALID_ARGUMENT', name, 'a path, or an array of at least one', paths);
}

/** `own` names the operation's options, beyond those that all have. */
export function checkJobOptions(options: JobOptions, own: readonly string[]): void {
  const fields = checkKeys(options, 'options', [...own, ...COMMON_OPTIONS]);
  checkSignal(fields.signal);
  checkCodecOptions(options);
  for (const [name, value] of Object.entries(fields)) {
    if (value === undefined) continue;
    if (/^on[A-Z]/.test(name)) checkFunction(value, name);
    if (SWITCHES.includes(name)) checkFlag(value, name);
    if (TEXTS.includes(name) && typeof value !== 'string')
      throw mismatch('ERR_INVALID_ARGUMENT', name, 'a string', value);
  }
}
