import type { CodecOptions } from '../../engine/choose';

/** What every operation on files takes. */
export interface JobOptions {
  readonly signal?: AbortSignal;
  readonly force?: boolean;
  readonly codec?: CodecOptions;
  readonly onWarning?: (message: string) => void;
  /** `total` is undefined while the length is unknown. */
  readonly onProgress?: (bytes: number, total: number | undefined) => void;
}

/** Shards and restored files are no more readable than what they came from. */
export function modeFrom(stats: { readonly mode: number } | undefined): number {
  return ((stats?.mode ?? 0o666) & 0o666) | 0o600;
}
