// The input of children/consistency.cjs. The reference would be too slow under emulation.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Spec } from '../../lib';
import { referenceFor } from '../reference';
import { crcOfPrefixes } from '../reference/crc';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';
import { FAMILIES, SMALL_CODES, STEP_KINDS } from '../support/specs';
import { longStripe, referenceStripe } from '../support/stripes';

const PEERS = [
  'isal-cauchy',
  'isal-rs',
  'jerasure',
  'klauspost',
  'linux-raid6',
  'snapraid',
  'zfec',
];
const random = new Random(8);

function someLosses(spec: Spec): number[][] {
  const code = referenceFor(spec);
  return upTo(8)
    .map(() => random.sample(code.blocks, 1 + random.below(code.parityBlocks.length)))
    .filter((lost) => code.determines(lost));
}

function peerVectors(peer: string) {
  const file = join(__dirname, '..', 'vectors', `${peer}.json`);
  const { matrix, cases } = JSON.parse(readFileSync(file, 'utf8'));
  return cases.map((entry: { k: number; m: number; size: number; parity_sha256: string[] }) => ({
    spec:
      matrix === 'raid6'
        ? { code: 'raid6', data: entry.k }
        : {
            code: 'reed-solomon',
            data: entry.k,
            parity: entry.m,
            matrix,
            allowNonMds: matrix === 'isal-rs',
          },
    data: upTo(entry.k).map((shard) => vectorInput(shard, entry.size)),
    digests: entry.parity_sha256,
  }));
}

function vectorInput(shard: number, size: number): Uint8Array {
  const digest = (at: number) => createHash('sha256').update(`vector:${shard}:${at}`).digest();
  return Buffer.concat(upTo(Math.ceil(size / 32)).map(digest), size);
}

/** Each kind of step at every tail and across tiles; if `thorough`, all codes and peers too. */
export function answers(thorough: boolean) {
  const steps = STEP_KINDS.map(([, spec, lost]) => ({
    spec,
    samples: [
      ...upTo(140).map((size) => referenceStripe(spec, size + 1)),
      longStripe(spec, 70_001),
    ],
    losses: [lost],
  }));
  const codes = (thorough ? [...FAMILIES, ...SMALL_CODES] : []).map((spec) => ({
    spec,
    samples: [referenceStripe(spec, 350)],
    losses: someLosses(spec),
  }));
  const message = random.bytes(1100);
  return {
    stripes: [...steps, ...codes],
    vectors: thorough ? PEERS.flatMap(peerVectors) : [],
    message,
    checksums: ([32, 64] as const).map((bits) => [bits, crcOfPrefixes(bits, message)]),
  };
}
