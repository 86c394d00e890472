// Uses the package in every way that falls back, with SHARDWRIGHT_ADDON naming a useless file.
const { createCodec, kernels, selectKernels } = require('../../../dist');
const { advanceSums } = require('../../../dist/engine/checksums');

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
  const sums = new Uint32Array(3);
  await advanceSums(32, bytes, [0, 4, 0, 4, 5, 0], sums);
  await advanceSums(64, bytes, [0, 9, 1], sums);
  const report = {
    warningsByChoice,
    engines: [codec.engine, createCodec(SPEC, { engine: 'auto' }).engine],
    text: Buffer.from(bytes).toString(),
    sums: [...sums],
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
