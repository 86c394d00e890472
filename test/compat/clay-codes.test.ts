// The module in place of @shelby-protocol/clay-codes, against that package.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as ours from '../../lib/compat/clay-codes';
import { sha256 } from '../../lib/support/sha256';
import { importShelby } from '../peers/modules.mjs';
import { referenceFor } from '../reference';
import { choose, upTo, without } from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal, expectRejection, thrownBy } from '../support/refusals';
import { expectBlocks, JUNK } from '../support/stripes';
import { maskOf, withoutAddon } from './support';

type Module = typeof ours;
const SMALL = { n: 8, k: 4, d: 5, chunkSizeBytes: 1024 };
const hash = (...parts: Uint8Array[]) => createHash('sha256').update(Buffer.concat(parts)).digest();
const rowsOf = (n: number, q: number) => q ** Math.ceil(n / q);
const fallback = await withoutAddon(() => import('../../lib/compat/clay-codes'));
const theirs: Module | undefined = await importShelby().catch((error: Error) => {
  if (process.env.CI) throw error;
});

async function encoded(module: Module, shape = SMALL) {
  const encoder = await module.createEncoder(shape);
  const content = new Random(shape.k).bytes(shape.k * shape.chunkSizeBytes);
  return { encoder, content, ...encoder.erasureCode(content) };
}

describe.skipIf(!theirs)('against the package', () => {
  const original = theirs as Module;
  const ACCEPTED = [4, 8, 16].flatMap((n) =>
    [2, 4, 8].filter((q) => q < n).flatMap((q) => upTo(n).map((at) => [n, at + 1, at + q])),
  );

  test('it accepts these shapes and no others', () => {
    const folder = join(__dirname, '../peers/node_modules/@shelby-protocol/clay-codes/dist');
    const compiled = new WebAssembly.Module(readFileSync(join(folder, 'clay.wasm')));
    const env = { js_msg() {}, abort: () => expect.fail() };
    const instance = new WebAssembly.Instance(compiled, { env });
    const accepts = ([n, k, d]: number[]) =>
      !thrownBy(() => original.makeEncoderAPI(instance, { n, k, d, chunkSizeBytes: 2 ** 14 }));
    const shapes = upTo(33).flatMap((n) =>
      upTo(n).flatMap((at) => upTo(n + 1).map((q) => [n, at + 1, at + q])),
    );
    expect(shapes.filter(accepts).map(String).sort()).toEqual(ACCEPTED.map(String).sort());
  });

  test.each(ACCEPTED)('n %i, k %i, d %i gives the same chunks and roots', async (n, k, d) => {
    const shape = { n, k, d, chunkSizeBytes: Math.max(2048, 32 * rowsOf(n, d - k + 1)) };
    const expected = await encoded(original, shape);
    const roots = expected.encoder.getChunkMerkleRoots();
    const random = new Random(d);
    for (const module of [ours, fallback]) {
      const { encoder, chunks, systematic, parity } = await encoded(module, shape);
      expectBlocks(chunks, expected.chunks);
      expectBlocks([...systematic, ...parity], chunks);
      expect(systematic).toHaveLength(k);
      expectBlocks(encoder.getChunkMerkleRoots(), roots);

      const decoder = await module.createDecoder({ ...shape, erasedChunksMask: 0 });
      for (const count of [n - k, random.below(n - k + 1)]) {
        const erasedChunkIndexes = random.sample(upTo(n), count);
        const left = without(upTo(n), erasedChunkIndexes).map((index) => expected.chunks[index]);
        expectBlocks(decoder.decode(left, { erasedChunkIndexes }).chunks, expected.chunks);
      }
      expectBlocks(decoder.getChunkMerkleRoots(), roots);
    }
  });

  test('it has the same exports and methods', async () => {
    const kinds = (object: object) =>
      Object.entries(object)
        .map(([name, value]) => [name, typeof value === 'function' || value])
        .sort();
    const surface = async (module: Module) => [
      kinds(module),
      kinds(await module.createEncoder(SMALL)),
      kinds(await module.createDecoder({ ...SMALL, erasedChunksMask: 1 })),
    ];
    expect(await surface(ours)).toEqual(await surface(original));
  });

  test('each use and each mistake has the same outcome', async () => {
    const { chunks, content } = await encoded(original);
    const short = new Uint8Array(5);
    const decoderOf = (module: Module) =>
      module.createDecoder({ ...SMALL, erasedChunkIndexes: [0] });
    const stepwise = (indexes: number[]) => (coder: ours.EncoderAPI | ours.DecoderAPI) => {
      for (const index of indexes) coder.setChunk(index, chunks[index]);
      coder.run();
      return upTo(8).map(coder.getChunk);
    };
    const uses: ((module: Module) => unknown)[] = [
      ...[
        { erasedChunksMask: -1 },
        { erasedChunksMask: 6, erasedChunkIndexes: [0] },
        { erasedChunkIndexes: [31, 2], availableChunkIndexes: [0] },
        ...[[3, 1], [], [1, 1], [-1], [1.5], ['1'], [33], [40]].flatMap((list) => [
          { erasedChunkIndexes: list },
          { availableChunkIndexes: list },
        ]),
      ].flatMap((pattern) =>
        [8, 34].map((n) => (module: Module) => module.convertToErasedMask(pattern as never, n)),
      ),
      (module) => module.flattenSystematic({ systematic: chunks.slice(0, 4) }, 1024),
      (module) => module.createDecoder({ ...SMALL, erasedChunkIndexes: [8] }),
      ...[
        stepwise([3, 0, 1, 2]),
        (encoder: ours.EncoderAPI) => encoder.setChunk(1, short),
        ...[chunks.slice(0, 4), chunks, chunks.slice(0, 4).with(2, short), content.subarray(1)].map(
          (input) => (encoder: ours.EncoderAPI) => encoder.erasureCode(input),
        ),
      ].map((use) => (module: Module) => module.createEncoder(SMALL).then(use)),
      ...[
        ...[[7, 5, 6, 4], [1, 2, 3, 4, 6], [1, 2, 3], [0]].map(stepwise),
        (decoder: ours.DecoderAPI) => [[1, 2, 3, 4], [6]].map((next) => stepwise(next)(decoder)),
        (decoder: ours.DecoderAPI) => decoder.decode(chunks, { erasedChunksMask: 1 }),
        (decoder: ours.DecoderAPI) =>
          decoder.decode(Buffer.concat(chunks.slice(4)), { availableChunkIndexes: [7, 6, 5, 4] }),
        (decoder: ours.DecoderAPI) => {
          decoder.decode(chunks.slice(2), { erasedChunksMask: 3 });
          decoder.reset();
          decoder.setChunk(1, chunks[1]);
        },
      ].map((use) => (module: Module) => decoderOf(module).then(use)),
    ];
    for (const [at, use] of uses.entries()) {
      const outcome = (module: Module) =>
        Promise.resolve(module)
          .then(use)
          .then(JSON.stringify, (error) => ({
            ...error,
            text: String(error),
            classes: [module.InvalidChunkIndexError, module.DuplicateChunkIndexError].map(
              (kind) => error instanceof kind,
            ),
          }));
      expect(await outcome(ours), `use ${at}`).toEqual(await outcome(original));
    }
  });
});

test.each([
  [12, 8, 11],
  [6, 4, 5],
  [10, 6, 8],
])('n %i, k %i, d %i, on which the package aborts, is the Clay code', async (n, k, d) => {
  const rows = rowsOf(n, d - k + 1);
  const shape = { n, k, d, chunkSizeBytes: 3 * rows };
  const { chunks } = await encoded(ours, shape);
  const blocks = upTo(rows).flatMap((row) =>
    chunks.map((chunk) => chunk.subarray(3 * row, 3 * row + 3)),
  );
  const coupling = [
    [1, 2],
    [2, 1],
  ];
  const reference = referenceFor({
    code: 'clay',
    data: k,
    parity: n - k,
    helpers: d,
    matrix: 'backblaze',
    coupling,
  });
  expectBlocks(blocks, reference.encode(reference.dataBlocks.map((block) => blocks[block])));

  const decoder = await ours.createDecoder({ ...shape, erasedChunksMask: 0 });
  for (const erased of new Random(1).sample(choose(upTo(n), n - k), 15)) {
    const left = without(upTo(n), erased).map((index) => chunks[index]);
    expectBlocks(decoder.decode(left, { erasedChunksMask: maskOf(erased) }).chunks, chunks);
  }
});

test('a root pairs the last of an odd number of hashes with itself', async () => {
  const { encoder, chunks } = await encoded(ours, { ...SMALL, chunkSizeBytes: 2064 });
  const [a, b, c] = upTo(3).map((at) => hash(chunks[5].subarray(1024 * at, 1024 * (at + 1))));
  expectBlocks([encoder.getChunkMerkleRoots()[5]], [hash(hash(a, b), hash(c, c))]);
});

test("the SHA-256 for browsers agrees with Node's", () => {
  const bytes = new Random(1).bytes(70_000);
  const parts = [...upTo(200), 1024, 69_999].map((length) => bytes.subarray(1, 1 + length));
  expectBlocks(
    parts.map(sha256),
    parts.map((part) => hash(part)),
  );
});

test('what it was given and what it returns are copies, each with a buffer of its own', async () => {
  const [expected, { encoder, content, chunks }] = [await encoded(ours), await encoded(ours)];
  expect(chunks.map(({ buffer }) => buffer.byteLength)).toEqual(Array(8).fill(1024));
  for (const bytes of [content, ...chunks]) bytes.fill(JUNK);
  expectBlocks(encoder.getChunkMerkleRoots(), expected.encoder.getChunkMerkleRoots());
  const kept = upTo(8).map(encoder.getChunk);
  encoder.erasureCode(content);
  expectBlocks(kept, expected.chunks);
});

test('where the package aborts on a mistake, the error names it', async () => {
  for (const [changes, cause] of [
    [{ chunkSizeBytes: 1000 }, 'a multiple of 16'],
    [{ d: 3 }, 'd must be'],
    [{ n: 33 }, 'n must be'],
    [{ k: 9 }, 'k must be'],
  ] as const)
    await expectRejection(
      ours.createEncoder({ ...SMALL, ...changes }),
      'ERR_INVALID_ARGUMENT',
      cause,
    );
  const decoderFor = (erasedChunksMask: number) =>
    ours.createDecoder({ ...SMALL, erasedChunksMask });
  await expectRejection(decoderFor(0b11111), 'ERR_UNRECOVERABLE', '5 chunks are erased');
  await expectRejection(decoderFor(0x101), 'ERR_INVALID_ARGUMENT', 'past the 8 chunks');

  const { encoder, chunks } = await encoded(ours);
  expectRefusal(() => encoder.setChunk(4, chunks[4]), 'ERR_INVALID_ARGUMENT', 'from 0 to 3');
  expectRefusal(() => encoder.getChunk(8), 'ERR_INVALID_ARGUMENT', 'from 0 to 7');
  // Chunks of an earlier run must not stand in for those that this one lacks.
  encoder.setChunk(0, chunks[1]);
  expect(() => encoder.run()).toThrow('only 1 provided');
  expectRefusal(() => encoder.getChunk(5), 'ERR_INVALID_ARGUMENT', 'until run()');
  expectRefusal(() => encoder.getChunkMerkleRoots(), 'ERR_INVALID_ARGUMENT', 'until run()');
});
