// Takes a block's memory away while an asynchronous call is using it, and counts the outcomes.
const { createCodec } = require('../../../dist');

const [engine, action] = process.argv.slice(2);
// Freed memory this large goes back to the system, so touching it afterwards is a fault.
const SIZE = 2 ** 20;
const codec = createCodec({ code: 'reed-solomon', data: 3, parity: 2 }, { engine });
const stripe = codec.split(Buffer.alloc(3 * SIZE, 'any bytes but zeros'));

const ACTIONS = {
  transfer(blocks, index) {
    structuredClone(blocks[index].buffer, { transfer: [blocks[index].buffer] });
  },
  shrink(blocks, index) {
    blocks[index].buffer.resize(index === 0 ? 0 : 100);
  },
  drop(blocks, index) {
    blocks[index] = null;
  },
};

const CALLS = [
  [[3, 4], (blocks) => codec.encodeAsync(blocks)],
  [[0, 4], (blocks) => codec.reconstructAsync(blocks, { lost: [0, 4] })],
  [[], (blocks) => codec.verifyAsync(blocks)],
];

async function attempt(outputs, call, victim, turns) {
  const blocks = stripe.map((block, index) => {
    const options = action === 'shrink' ? { maxByteLength: SIZE } : undefined;
    const copy = new Uint8Array(new ArrayBuffer(SIZE, options));
    if (!outputs.includes(index)) copy.set(block);
    return copy;
  });
  const isIntact = (block, index) => index === victim || Buffer.compare(block, stripe[index]) === 0;
  const outcome = call(blocks).then(
    (result) => (result !== false && blocks.every(isIntact) ? 'right' : 'wrong'),
    (error) => error.code ?? String(error),
  );
  for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
  ACTIONS[action](blocks, victim);
  gc();
  return outcome;
}

async function main() {
  const outcomes = {};
  for (const [outputs, call] of CALLS) {
    for (const victim of [0, 4]) {
      for (const turns of [0, 1, 2]) {
        const outcome = await attempt(outputs, call, victim, turns);
        outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      }
    }
  }
  console.log(JSON.stringify(outcomes));
}

main();
