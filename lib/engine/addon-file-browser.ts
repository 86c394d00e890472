// addon-file.ts, for bundles that run outside Node.
import type { Addon } from './addon';

export const HAS_ADDONS: boolean = false;

export function addonRemedy(): string {
  return "use the engine 'auto' or 'fallback'";
}

export function openAddon(): Addon {
  throw new Error('this runtime has no native addons');
}
