// Plans without ever yielding, as nothing may depend on finalizers to free a plan.
const { createCodec } = require('../../../dist');

const codec = createCodec({ code: 'reed-solomon', data: 40, parity: 20 }, { engine: 'native' });
const blocks = codec.split(Uint8Array.from({ length: 40 * 64 }, (_, at) => at % 251));
const original = Buffer.concat(blocks);
let seed = 1;

function rebuild(count) {
  for (let run = 0; run < count; run++) {
    // Four losses are the quickest to plan of which there are enough: 487,635.
    const lost = new Set();
    while (lost.size < (run % 100 === 0 ? 20 : 4)) {
      seed = (seed * 48271) % 2147483647;
      lost.add(seed % 60);
    }
    for (const block of lost) blocks[block].fill(0);
    codec.reconstruct(blocks, { lost });
  }
  gc();
  return process.memoryUsage();
}

const warm = rebuild(30_000);
const end = rebuild(170_000);
console.log(JSON.stringify({ warm, end, intact: original.equals(Buffer.concat(blocks)) }));
