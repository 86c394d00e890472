import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));
export const CIRCUITS = join(root, 'native', 'kernels', 'generated_circuits.h');
export const WASM_MODULE = join(root, 'lib', 'engine', 'fallback', 'wasm-binary.ts');

function newestChange(path) {
  const stats = statSync(path);
  if (!stats.isDirectory()) return stats.mtimeMs;
  const entries = readdirSync(path).filter((name) => name !== 'build');
  return Math.max(0, ...entries.map((name) => newestChange(join(path, name))));
}

/** Whether a file is missing, or older than any of the sources, which are relative to the root. */
export function isStale(product, ...sources) {
  if (!existsSync(product)) return true;
  return sources.some((source) => newestChange(join(root, source)) > statSync(product).mtimeMs);
}
