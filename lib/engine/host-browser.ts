// host.ts, for bundles that run outside Node.
import type { Addon } from './addon';

export function warn(message: string): void {
  console.warn(message);
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

export function openAddon(): Addon {
  throw new Error('a browser has no native addons');
}
