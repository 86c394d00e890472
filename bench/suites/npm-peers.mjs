// Against the npm packages that Shardwright replaces: 10+4 encoding, one call at a time.
import { createRequire } from 'node:module';
import { createCodec } from 'shardwright';
import {
  checkOutputs,
  codecWork,
  comparison,
  encodedStripe,
  fillWithNoise,
  KIB,
  MIB,
  repeat,
  repeatAsync,
  sizeName,
  speedsOf,
  warmUp,
} from '../measure.mjs';

const require = createRequire(import.meta.url);
const { loadPeer } = require('../../test/peers/load.cjs');
const [DATA, PARITY] = [10, 4];

function ronomonWork(library, stripe, size) {
  const context = library.create(DATA, PARITY);
  const [sources, targets] = [2 ** DATA - 1, (2 ** PARITY - 1) << DATA];
  const call = () =>
    new Promise((resolve, reject) => {
      const end = (error) => (error ? reject(error) : resolve());
      library.encode(
        context,
        sources,
        targets,
        stripe,
        0,
        DATA * size,
        stripe,
        DATA * size,
        PARITY * size,
        end,
      );
    });
  return { run: repeatAsync(call), bytes: DATA * size };
}

async function wasmWork({ ReedSolomonErasure }, stripe, size) {
  const coder = await ReedSolomonErasure.fromCurrentDirectory();
  const call = () => {
    if (coder.encode(stripe, DATA, PARITY) !== ReedSolomonErasure.RESULT_OK)
      throw new Error('encode failed');
  };
  return { run: repeat(call), bytes: DATA * size };
}

/** The original's parity is what the replacement must reproduce. */
async function pairOf(makeWork, original, replacement, size) {
  const stripe = fillWithNoise(Buffer.alloc((DATA + PARITY) * size));
  const [theirs, ours] = [
    await makeWork(original, stripe, size),
    await makeWork(replacement, stripe, size),
  ];
  await theirs.run(1);
  await checkOutputs([stripe.subarray(DATA * size)], ours.run);
  return [ours, theirs];
}

export async function* npmPeers() {
  const [ronomon, wasm] = [loadPeer('ronomon'), loadPeer('subspace')];
  for (const size of [64 * KIB, MIB]) {
    const codecOn = (engine) => {
      const codec = createCodec({ code: 'reed-solomon', data: DATA, parity: PARITY }, { engine });
      return codecWork(codec, encodedStripe(codec, size));
    };
    const label = (name) => `${name}, ${sizeName(size)}`;
    if (ronomon) {
      const pair = await pairOf(ronomonWork, ronomon, require('shardwright/compat/ronomon'), size);
      await warmUp(...pair);
      const [module, original, codec] = await speedsOf([...pair, await codecOn('native')]);
      yield comparison(label('createCodec'), codec, original, {
        against: 'ronomon',
        atLeast: 8,
      });
      yield comparison(label('compat/ronomon'), module, original, {
        against: 'ronomon',
        atLeast: 2.5,
      });
    }
    if (wasm) {
      const pair = await pairOf(
        wasmWork,
        wasm,
        require('shardwright/compat/reed-solomon-erasure'),
        size,
      );
      const [module, original, fallback] = await speedsOf([...pair, await codecOn('fallback')]);
      yield comparison(label('compat/reed-solomon-erasure'), module, original, {
        against: 'the wasm package',
        atLeast: 30,
      });
      yield comparison(label('the fallback'), fallback, original, {
        against: 'the wasm package',
        atLeast: 1,
      });
    }
  }
}
