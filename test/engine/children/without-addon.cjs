// Uses the package in every way that falls back, with SHARDWRIGHT_ADDON naming a useless file.
const { createCodec, kernels, selectKernels } = require('../../../dist');
const { decodeShardsAsync, encodeShards } = require('../../../dist/shards');

const SPEC = { code: 'reed-solomon', data: 3, parity: 2 };
const warnings = [];
process.on('warning', ({ code, message }) => warnings.push({ code, message }));

function refusal(options) {
  try {
    return createCodec(SPEC, options).engine;
  } catch ({ code, message, cause }) {
    return { code, message, reason: cause.message };
  }
}

async function main() {
  createCodec(SPEC, { engine: 'fallback' }).split(Buffer.from('by choice'));
  await new Promise(setImmediate);
  const warningsByChoice = warnings.length;

  const codec = createCodec(SPEC);
  const blocks = codec.split(Buffer.from('123456789'));
  blocks[0] = blocks[2] = null;
  const bytes = codec.join(blocks, 9);
  const shards = encodeShards(bytes, { sectorSize: 1 });
  const trailer = Buffer.from(shards[0].subarray(-shards[0][12]));
  const report = {
    warningsByChoice,
    engines: [codec.engine, createCodec(SPEC, { engine: 'auto' }).engine],
    text: Buffer.from(bytes).toString(),
    fromShards: Buffer.from(await decodeShardsAsync(shards.slice(2))).toString(),
    checksum: trailer.readBigUInt64LE(56).toString(16),
    kernels: kernels(),
    winners: selectKernels().winners,
    native: refusal({ engine: 'native' }),
    kernel: refusal({ kernel: 'int64x1' }),
    warnings,
  };
  await new Promise(setImmediate);
  console.log(JSON.stringify(report));
}

main();
