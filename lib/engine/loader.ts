// Loads the addon once, and remembers why if it cannot.
import { type Addon, INTERFACE_VERSION } from './addon';
import { addonRemedy, openAddon } from './addon-file';
import { Optional } from './optional';

export const optionalAddon = new Optional<Addon>(
  'the native engine',
  () => {
    const addon = openAddon();
    if (addon.interfaceVersion === INTERFACE_VERSION) return addon;
    throw new Error('the addon was built for another release of shardwright');
  },
  addonRemedy(),
);

/** The addon; undefined if it cannot be loaded. */
export function findAddon(): Addon | undefined {
  return optionalAddon.find();
}

export function requireAddon(): Addon {
  return optionalAddon.require();
}
