// Mending without checksums, against a search of every set of blocks that could be at fault.
import { describe, expect, test } from 'vitest';
import { type Codec, createCodec, type Spec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { sorted, subsets, upTo, without } from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal, thrownBy } from '../support/refusals';
import { customMatrix, FAMILIES, sectorDisk, titled } from '../support/specs';
import { copyOf, expectBlocks, referenceStripe, withJunk, withNulls } from '../support/stripes';

const rs = (data: number, parity: number, matrix = 'backblaze') =>
  ({ code: 'reed-solomon', data, parity, matrix }) as Spec;
const MATRICES = ['backblaze', 'cauchy', 'jerasure', 'zfec', 'snapraid'];

type Errors = (random: Random, count: number, size: number) => Uint8Array[];
const oneByte = (random: Random, size: number, at: number) =>
  new Uint8Array(size).fill(1 + random.below(255), at, at + 1);

const INDEPENDENT: Record<string, Errors> = {
  random: (random, count, size) => upTo(count).map(() => random.bytes(size)),
  // Even places in the first half of a line are in different words, however words are laid out.
  'one byte each': (random, count, size) => {
    const places = upTo(size).filter((at) => at % 2 === 0 && at % 64 < 32);
    return random.sample(places, count).map((at) => oneByte(random, size, at));
  },
};
const DEPENDENT: Record<string, Errors> = {
  equal: (random, count, size) => Array(count).fill(random.bytes(size)),
  'the same byte': (random, count, size) => {
    const at = random.below(size);
    return upTo(count).map(() => oneByte(random, size, at));
  },
  'one the sum of the rest': (random, count, size) => {
    const rest = upTo(Math.max(1, count - 1)).map(() => random.bytes(size));
    const sum = rest.reduce((total, error) => total.map((byte, at) => byte ^ error[at]));
    return [...rest, sum].slice(0, count);
  },
};

function damaged(stripe: Uint8Array[], lost: number[], corrupt: number[], errors: Uint8Array[]) {
  const blocks = withJunk(stripe, lost);
  for (const [at, block] of corrupt.entries())
    blocks[block] = blocks[block].map((byte, place) => byte ^ errors[at][place]);
  return blocks;
}

/** The smallest sets of blocks without which the rest agree. */
function smallestExplanations(codec: Codec, blocks: Uint8Array[], lost: number[], most: number) {
  const explains = (blamed: number[]) => {
    if (!codec.canRecover([...lost, ...blamed])) return false;
    const trial = copyOf(blocks);
    codec.reconstruct(trial, { lost: [...lost, ...blamed] });
    return codec.verify(trial);
  };
  const all = [...subsets(without(upTo(blocks.length), lost), most)].filter(explains);
  return all.filter(({ length }) => all.every((other) => other.length >= length));
}

/** It must mend what is promised. Anything else it may refuse, or else explain as nothing else does. */
function check(
  codec: Codec,
  stripe: Uint8Array[],
  [lost, corrupt]: number[][],
  errors: Uint8Array[],
  isPromised: boolean,
) {
  const before = damaged(stripe, lost, corrupt, errors);
  const [blocks, when] = [copyOf(before), `with ${lost} lost and ${corrupt} corrupt`];
  let found: number[] | undefined;
  const error = thrownBy(() => {
    found = codec.correct(blocks, { lost });
  });
  if (isPromised) {
    expect(found, `${when}: ${error}`).toEqual(corrupt);
    expectBlocks(blocks, stripe, when);
  } else if (found) {
    expect(smallestExplanations(codec, before, lost, found.length), when).toEqual([found]);
    expect(codec.verify(blocks), when).toBe(true);
  } else {
    expect(error, when).toMatchObject({ code: 'ERR_UNRECOVERABLE' });
    expectBlocks(blocks, before, when);
  }
  return found;
}

function* patterns(blocks: number[], mostLost: number, mostInAll: number) {
  for (const lost of subsets(blocks, mostLost))
    for (const corrupt of subsets(without(blocks, lost), mostInAll - lost.length))
      yield [lost, corrupt];
}

test.each(
  titled([
    ...MATRICES.map((matrix) => rs(2, 5, matrix)),
    rs(3, 3, 'isal-rs'),
    { code: 'raid6', data: 4 },
    { code: 'leopard', data: 3, parity: 4 },
    { code: 'leopard', data: 2, parity: 5, words: 'little-endian' },
    { code: 'leopard', data: 3, parity: 4, bits: 8, rate: 'low' },
    { code: 'leopard', data: 1, parity: 4, bits: 8 },
  ]),
)('every pattern of an MDS code: %s', (_, spec) => {
  const [codec, stripe, random] = [createCodec(spec), referenceStripe(spec, 128), new Random(1)];
  const parity = codec.parityBlocks.length;
  for (const pattern of patterns(upTo(stripe.length), Math.min(2, parity - 1), parity)) {
    const [spare, count] = [parity - pattern[0].length, pattern[1].length];
    for (const [kind, errorsOf] of Object.entries({ ...INDEPENDENT, ...DEPENDENT })) {
      const isPromised = 2 * count <= spare || (kind in INDEPENDENT && count < spare);
      const found = check(codec, stripe, pattern, errorsOf(random, count, 128), isPromised);
      // As many independent errors as checks leave nothing to tell by.
      if (kind === 'random' && count === spare) expect(found).toBeUndefined();
    }
  }
});

test.each(
  titled([
    { code: 'lrc', data: 4, groups: 2, globalParity: 2 },
    { code: 'clay', data: 2, parity: 2 },
    rs(3, 4, 'isal-rs'),
    customMatrix([1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 3, 4]),
    customMatrix([1, 2, 4], [2, 4, 8], [1, 1, 1]),
    { code: 'cyclic', data: 4 },
    { code: 'rotary', data: 3, packetSize: 32 },
    sectorDisk('sd', [4, 2, 1, 2]),
    sectorDisk('sd', [4, 2, 1, 2], 'gf16', 32),
    sectorDisk('pmds', [3, 2, 1, 2], 'm17'),
    sectorDisk('pmds', [3, 2, 1, 2], 'gf65536'),
  ]),
)('every pattern of up to three blocks, in other codes: %s', (_, spec) => {
  const [codec, reference, random] = [createCodec(spec), referenceFor(spec), new Random(2)];
  const stripe = referenceStripe(spec, 128);
  for (const pattern of patterns(reference.blocks, 1, 3)) {
    const erased = pattern.flat();
    if (!reference.determines(pattern[0])) continue;
    // Then no error in another block could pass for one of these.
    const isSound =
      reference.determines(erased) &&
      without(reference.blocks, erased).every((other) => reference.determines([...erased, other]));
    const count = pattern[1].length;
    for (const [kind, errorsOf] of Object.entries({ ...INDEPENDENT, ...DEPENDENT })) {
      const isIndependent = kind === 'random' || (kind in INDEPENDENT && !('packetSize' in spec));
      const isPromised = count === 0 || (isSound && (count === 1 || isIndependent));
      if (count > 2 && stripe.length > 10 && kind !== 'random') continue;
      check(codec, stripe, pattern, errorsOf(random, count, stripe[0].length), isPromised);
    }
  }
});

describe.each(ENGINES)('%s', (engine) => {
  test.each(titled(FAMILIES.filter(({ code }) => code !== 'raid5')))(
    'any one block of %s',
    (_, spec) => {
      const [codec, stripe] = [createCodec(spec, { engine }), referenceStripe(spec, 150)];
      const random = new Random(3);
      for (const block of stripe.keys())
        for (const errorsOf of [DEPENDENT.equal, DEPENDENT['the same byte']])
          check(codec, stripe, [[], [block]], errorsOf(random, 1, stripe[0].length), true);
    },
  );

  test.each<[Spec, number, number, string]>([
    [rs(29, 51, 'zfec'), 0, 25, 'equal'],
    [rs(29, 51, 'zfec'), 11, 20, 'the same byte'],
    [rs(29, 51, 'zfec'), 0, 50, 'random'],
    [rs(29, 51), 20, 30, 'one byte each'],
    [rs(200, 56, 'jerasure'), 2, 27, 'equal'],
    [rs(251, 6, 'snapraid'), 0, 3, 'equal'],
    [{ code: 'raid6', data: 255 }, 0, 1, 'random'],
    [{ code: 'leopard', data: 1000, parity: 200 }, 50, 75, 'equal'],
    [{ code: 'leopard', data: 1000, parity: 80 }, 20, 59, 'random'],
    [{ code: 'leopard', data: 342, parity: 681, words: 'little-endian' }, 81, 300, 'equal'],
    [{ code: 'leopard', data: 60_000, parity: 128 }, 8, 60, 'the same byte'],
    [{ code: 'clay', data: 10, parity: 4 }, 256, 20, 'random'],
  ])('%j with %i lost and %i corrupt: %s', (spec, lostCount, count, kind) => {
    const [codec, random] = [createCodec(spec, { engine }), new Random(4)];
    const size = codec.dataBlocks.length > 1000 ? 64 : 128;
    const stripe = codec.split(random.bytes(codec.dataBlocks.length * size));
    const chosen = random.sample(upTo(stripe.length), lostCount + count);
    const pattern = [chosen.slice(0, lostCount), chosen.slice(lostCount)].map(sorted);
    const errors = { ...INDEPENDENT, ...DEPENDENT }[kind](random, count, size);
    check(codec, stripe, pattern, errors, true);
  });
});

describe('long blocks', () => {
  const [codec, SIZE] = [createCodec(rs(10, 4)), 200_003];
  const stripe = codec.split(new Random(5).bytes(10 * SIZE));
  const over = (start: number, end: number) => new Uint8Array(SIZE).fill(0x5a, start, end);

  test('are checked to their last byte before anything is written', () => {
    const errors = [0, 70_000, 140_000, SIZE - 1].map((at) => over(at, at + 1));
    check(codec, stripe, [[], [0, 5, 13]], errors.slice(1), true);
    expect(check(codec, stripe, [[], [0, 5, 9, 13]], errors, false)).toBeUndefined();
  });

  test('are mended where only parts far apart show the errors to be independent', () => {
    const errors = [over(0, SIZE), over(1000, SIZE), over(SIZE - 1000, SIZE)];
    check(codec, stripe, [[], [1, 2, 3]], errors, true);
    check(codec, stripe, [[], [1, 2, 3]], [over(0, 9000), over(0, 5000), over(0, 3000)], true);
  });

  test('are mended though their first byte looks like an error in one other block', () => {
    // With four of five blocks of a codeword's weight, it takes two bytes to be independent.
    const wide = createCodec(rs(10, 6));
    const unit = wide.allocate(SIZE);
    unit[0][0] = 1;
    wide.encode(unit);
    const corrupt = [10, 11, 12, 13, 14];
    const errors = corrupt.map((block, at) =>
      over(70_000 + at, 70_001 + at).with(0, unit[block][0]),
    );
    check(wide, wide.split(new Random(6).bytes(10 * SIZE)), [[], corrupt], errors, true);
  });
});

test('null blocks get new buffers, and only when it succeeds', () => {
  const [codec, stripe] = [createCodec(rs(4, 4)), referenceStripe(rs(4, 4), 64)];
  const errors = INDEPENDENT.random(new Random(7), 3, 64);
  const hopeless = withNulls(damaged(stripe, [], [0, 2, 3], errors), [1]);
  expectRefusal(() => codec.correct(hopeless), 'ERR_UNRECOVERABLE', 'more blocks are corrupt');
  expect(hopeless[1]).toBeNull();
  const blocks = withNulls(damaged(stripe, [7], [2], errors), [1]);
  expect(codec.correct(blocks, { lost: new Set([7]).values() })).toEqual([2]);
  expectBlocks(blocks, stripe);
});

test('what it cannot use is refused', () => {
  const [codec, stripe] = [createCodec(rs(4, 2)), referenceStripe(rs(4, 2), 64)];
  expectRefusal(
    () => codec.correct(withNulls(stripe, [0, 1, 2])),
    'ERR_UNRECOVERABLE',
    '3 blocks lost',
  );
  expectRefusal(() => codec.correct(stripe, { lost: [6] }), 'ERR_INVALID_BLOCKS');
  expectRefusal(() => codec.correct(stripe, { wanted: [] } as never), 'ERR_INVALID_ARGUMENT');
  const doubled = copyOf(stripe);
  doubled[1] = doubled[0];
  expectRefusal(() => codec.correct(doubled), 'ERR_INVALID_BLOCKS', 'overlap');
  expectBlocks([doubled[0]], [stripe[0]]);
});
