// The entry for `import`. From a CommonJS file, Node's default import would be all of its exports.
import { ReedSolomonErasure } from './reed-solomon-erasure.js';

export { ReedSolomonErasure };
export default ReedSolomonErasure;
