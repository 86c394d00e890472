// Codes long blocks on WebAssembly, and prints how large its memory has become, in MiB.
const memories = [];
WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(...parts) {
    super(...parts);
    memories.push(this.exports.memory);
  }
};
const { createCodec } = require('../../../dist');
const { encodeShards } = require('../../../dist/shards');

const options = { kernel: 'wasm128' };
const codec = createCodec({ code: 'reed-solomon', data: 2, parity: 2 }, options);
codec.encode(codec.allocate(2 ** 26));
encodeShards(new Uint8Array(2 ** 26), { ...options, blockSize: 2 ** 24 });
console.log(JSON.stringify(memories.map(({ buffer }) => buffer.byteLength / 2 ** 20)));
