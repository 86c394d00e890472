// Uses nothing of Node's, so that it also runs in a browser.
const SPECS = [
  { code: 'reed-solomon', data: 10, parity: 4 },
  { code: 'cyclic', data: 6 },
  { code: 'rdp', data: 4 },
];

module.exports = async function roundTrip(createCodec) {
  const bytes = Uint8Array.from({ length: 100_003 }, (_, at) => (at * at) >> 5);
  const codecs = SPECS.map((spec) => createCodec(spec));
  let intact = true;
  for (const codec of codecs) {
    const blocks = codec.split(bytes);
    blocks[0] = blocks[2] = null;
    await codec.reconstructAsync(blocks);
    intact &&= codec.verify(blocks) && codec.join(blocks, bytes.length).join() === bytes.join();
  }
  return JSON.stringify({ engine: codecs[0].engine, intact });
};
