// These variables name the folders of builds of the two releases, which CI makes from their commits.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Spec } from '../../lib';
import { createShardCoder, openShards, rebuildShards } from '../../lib/shards';
import type * as ours from '../../lib/shards/stream';
import { upTo } from '../support/patterns';
import { sectorDisk, titled } from '../support/specs';
import { expectBytes, expectShards, noise } from './support/sets';
import { bytesOf, collector } from './support/streams';

const SPECS: Spec[] = [
  { code: 'reed-solomon', data: 10, parity: 4 },
  sectorDisk('sd', [4, 2, 1, 2]),
];

describe.each([
  ['EARLIER_RELEASE', { engine: 'fallback' }],
  ['LAST_RELEASE', { kernel: 'js' }],
] as const)('%s', (variable, engine) => {
  const folder = process.env[variable];

  test.runIf(folder).each(titled(SPECS))(
    "reads a coder's %s, and writes what we read",
    async (_, spec) => {
      const theirs: typeof ours = createRequire(join(folder as string, 'package.json'))(
        'shardwright/stream',
      );
      const coder = createShardCoder({ spec });
      for (const content of [0, 1000, 700_001].map((length) => noise(length))) {
        const heard: unknown[] = [];
        const shards = coder.encode(content, { name: 'a', modified: 1.5 });
        const restored = theirs.decodeStream(shards, { ...engine, onDamage: (d) => heard.push(d) });
        expectBytes(await bytesOf(restored), content);
        expect(heard).toEqual([]);

        const sinks = upTo(coder.disks).map(collector);
        await theirs.encodeStream(content, sinks, { ...engine, spec });
        const written = sinks.map((sink) => sink.bytes());
        expectShards(rebuildShards(written.slice(1)), written);
        expectBytes(await bytesOf((await openShards(written.slice(1))).rebuild(0)), written[0]);
      }
    },
  );
});
