// Once V8 11 has optimised code that saw views of resizable buffers, `length` can miss a detach.
const { createCodec } = require('../../../dist');

const codec = createCodec(
  { code: 'reed-solomon', data: 6, parity: 3 },
  { engine: process.argv[2] },
);
const stripeOn = (makeBuffer) =>
  Array.from({ length: 9 }, () => new Uint8Array(makeBuffer()).fill(1));

function outcomeOf(call, blocks) {
  const pending = call(blocks);
  structuredClone(blocks[0].buffer, { transfer: [blocks[0].buffer] });
  return pending.then(
    () => 'resolved',
    (error) => error.code ?? error.message,
  );
}

async function main() {
  const stripes = [codec.allocate(64), stripeOn(() => new ArrayBuffer(64, { maxByteLength: 64 }))];
  for (let call = 0; call < 6000; call++) await codec.encodeAsync(stripes[call % 2]);
  const plain = () => stripeOn(() => new ArrayBuffer(64));
  const rebuild = await outcomeOf(
    (blocks) => codec.reconstructAsync(blocks),
    plain().with(1, null),
  );
  const verify = await outcomeOf((blocks) => codec.verifyAsync(blocks), plain());
  console.log(JSON.stringify({ rebuild, verify }));
}

main();
