// The Monte Carlo search of Blaum and Plank, section 4. Check t weighs block b by a_t^b.
import { combinations, range, xorshift32 } from '../algebra/integers';
import { checkChoice, checkInteger, checkKeys } from '../checks';
import { codeFor } from '../codes';
import type { Code, Layout } from '../codes/code';
import { MAX_DISKS, specInteger, withDefault } from '../codes/fields';
import { coefficientLimit, MAX_SEARCHED_SECTORS } from '../codes/sector-disk';
import type { SectorDiskSpec } from '../codes/spec';
import { ringNamed } from '../codes/symbol-ring';
import { ShardwrightError } from '../errors';
import { pastTheBudget, readMaxPatterns } from './budget';
import { sdLosses } from './losses';
import { tryLosses } from './properties';

/** An `sd` spec that lacks its `coefficients`. `ring` defaults to `'gf256'`, up to 255 disks. */
export type SdShape = Omit<SectorDiskSpec, 'code' | 'coefficients'> & { readonly code?: 'sd' };

/** Accepted by `searchSdCode`. */
export interface SearchOptions {
  /** From 0 to 2^32 - 1; the default is 0. The same shape and seed find the same code. */
  readonly seed?: number;
  /** The most sets of coefficients to draw; the default is 10000. */
  readonly maxAttempts?: number;
  /** No set is drawn once this many loss patterns have been tried. The default is `checkProperty`'s. */
  readonly maxPatterns?: number;
}

const SHAPE_FIELDS = [
  'code',
  'disks',
  'rows',
  'parityDisks',
  'paritySectors',
  'ring',
  'packetSize',
];

/**
 * Searches for an SD code with any number of parity sectors.
 * @returns A complete `sd` spec that has passed the exhaustive SD check. Store it with the data.
 * @throws `ERR_NOT_FOUND` if the attempts or patterns run out; `ERR_UNSUPPORTED`, with the count,
 * if checking one code would pass `maxPatterns`; `ERR_INVALID_SPEC` for a bad shape;
 * `ERR_INVALID_ARGUMENT` for bad options.
 */
export function searchSdCode(shape: SdShape, options: SearchOptions = {}): SectorDiskSpec {
  const template = templateFor(shape);
  const spec = template.spec as SectorDiskSpec;
  const fields = checkKeys(options, 'options', ['seed', 'maxAttempts', 'maxPatterns']);
  const seed = checkInteger(withDefault(fields.seed, 0), 'seed', 0, 2 ** 32 - 1);
  const maxAttempts = checkInteger(
    withDefault(fields.maxAttempts, 10_000),
    'maxAttempts',
    1,
    Number.MAX_SAFE_INTEGER,
  );
  const candidates = drawCodes(spec, seed);
  let candidate = candidates();
  const maxPatterns = readMaxPatterns(fields.maxPatterns, candidate.buildSystem());
  const losses = sdLosses(template);
  if (losses.count > maxPatterns) {
    throw pastTheBudget('checking one code of this shape means trying', losses.count, maxPatterns);
  }

  let [attempts, patterns] = [0, 0];
  for (; attempts < maxAttempts && patterns < maxPatterns; attempts++, candidate = candidates()) {
    const system = candidate.buildSystem();
    const passes = (lost: Iterable<number[]>): boolean => {
      const check = tryLosses(system, lost);
      patterns += check.patterns;
      return check.holds;
    };
    // The screen takes short cuts that assume invertible coefficients, so the full check decides.
    if (passes(screeningLosses(template)) && passes(losses.list())) {
      return candidate.spec as SectorDiskSpec;
    }
  }
  const limit = attempts < maxAttempts ? 'maxPatterns' : 'maxAttempts';
  throw new ShardwrightError(
    'ERR_NOT_FOUND',
    `found no SD code in ring ${spec.ring} in ${attempts} attempts and ${patterns} loss patterns; ` +
      `use a larger ring or fewer rows, or raise ${limit}`,
  );
}

/** Checks the shape, and fills in its defaults, by giving it coefficients of 1. */
function templateFor(shape: unknown): Code {
  const fields = checkKeys(shape, 'shape', SHAPE_FIELDS, 'ERR_INVALID_SPEC');
  checkChoice(withDefault(fields.code, 'sd'), 'code', ['sd'], 'ERR_INVALID_SPEC');
  const disks = specInteger(fields.disks, 'disks', 2, MAX_DISKS);
  const checks =
    specInteger(fields.parityDisks, 'parityDisks', 1, disks - 1) +
    specInteger(fields.paritySectors, 'paritySectors', 1, MAX_SEARCHED_SECTORS);
  return codeFor({ ...fields, code: 'sd', coefficients: new Array<number>(checks).fill(1) });
}

/**
 * Dividing every coefficient by the first only rescales each block, which keeps a code SD. So
 * nothing is lost by making the first 1, and each row's first check becomes a plain XOR.
 */
function drawCodes(spec: SectorDiskSpec, seed: number): () => Code {
  // xorshift32 sticks at 0, and starts slowly from a small state.
  const next = xorshift32(Math.imul(seed + 1, 0x9e3779b1) || 0x5bd1e995);
  const limit = coefficientLimit(ringNamed(spec.ring));
  return () => {
    const drawn = range(1, spec.parityDisks + spec.paritySectors).map(
      () => 2 + (next() % (limit - 2)),
    );
    return codeFor({ ...spec, coefficients: [1, ...drawn] });
  };
}

/**
 * The SD losses of the code shortened to 1 row, then to 2, and so on. Shortening keeps a code SD,
 * so the first failure rules out all longer codes. Moving a loss by b blocks only scales check t by
 * a_t^b, so it is enough to try those that touch row 0 and disk 0. Rows with no bad sector heal
 * themselves, and are left whole.
 */
function* screeningLosses({ rows, disks, tolerance }: Layout): Generator<number[]> {
  const rowOf = (block: number): number => Math.floor(block / disks);
  for (let length = 1; length <= rows; length++) {
    for (const dead of combinations(range(0, disks), tolerance.disks)) {
      const alive = range(0, length * disks).filter((block) => !dead.includes(block % disks));
      for (const sectors of combinations(alive, tolerance.sectors)) {
        if (rowOf(sectors[0]) > 0) break;
        if (rowOf(sectors[sectors.length - 1]) < length - 1) continue;
        if (dead[0] > 0 && sectors.every((block) => block % disks > 0)) continue;
        const touched = [...new Set(sectors.map(rowOf))];
        yield [...sectors, ...touched.flatMap((row) => dead.map((disk) => row * disks + disk))];
      }
    }
  }
}
