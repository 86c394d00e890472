import { createRequire } from 'node:module';
import { vi } from 'vitest';
import type * as ronomon from '../../lib/compat/ronomon';

export type Ronomon = typeof ronomon;

export const loadPeer: <Peer>(key: string) => Peer | undefined =
  createRequire(__filename)('../peers/load.cjs').loadPeer;

/** The compat modules take no options, so this loads a second copy that cannot find the addon. */
export async function withoutAddon<Module>(load: () => Promise<Module>): Promise<Module> {
  vi.resetModules();
  vi.stubEnv('SHARDWRIGHT_ADDON', 'no-such-file.node');
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  try {
    const { chooseEngine } = await import('../../lib/engine/choose');
    if (chooseEngine().name !== 'fallback') throw new Error('the addon loaded after all');
    return await load();
  } finally {
    warning.mockRestore();
    vi.unstubAllEnvs();
  }
}

export async function ronomonOnBothEngines(): Promise<[engine: string, module: Ronomon][]> {
  const load = (): Promise<Ronomon> => import('../../lib/compat/ronomon');
  (await import('../../lib/engine/loader')).requireAddon();
  return [
    ['native', await load()],
    ['fallback', await withoutAddon(load)],
  ];
}

export function maskOf(shards: readonly number[]): number {
  return shards.reduce((mask, shard) => mask | (1 << shard), 0);
}

/** Runs ronomon's encode on all shards end to end, and resolves to the callback's arguments. */
export function encodeStripe(
  module: Ronomon,
  context: Uint8Array,
  stripe: Uint8Array,
  sources = 2 ** context[1] - 1,
  targets = (2 ** (context[1] + context[2]) - 1) & ~sources,
): Promise<unknown[]> {
  const [, k, m] = context;
  const size = stripe.length / (k + m);
  const layout = [stripe, 0, k * size, stripe, k * size, m * size] as const;
  return new Promise((resolve) => {
    module.encode(context, sources, targets, ...layout, (...args) => resolve(args));
  });
}

/** A copy with junk in place of some shards. */
export function damaged(stripe: Uint8Array, size: number, lost: readonly number[]): Buffer {
  const copy = Buffer.from(stripe);
  for (const shard of lost) copy.fill(0xa5, shard * size, (shard + 1) * size);
  return copy;
}
