// The entry for `import`. From a CommonJS file, Node's default import would be all of its exports.
import exported, { type Driver, type DriverOptions } from './unstorage.js';

export type { Driver, DriverOptions, ItemMeta } from './unstorage.js';
export default exported.default as (options: DriverOptions) => Driver;
