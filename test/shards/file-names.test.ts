import { expect, test } from 'vitest';
import { nameInPath, shardFileName } from '../../lib/shards/files/probe';

test.each([undefined, 'a1b2c3d4', '12345678'])(
  "the set's name is found under the tag %s",
  (tag) => {
    for (const name of ['data', 'data.001', 'a.shard']) {
      for (const disk of [5, 4095]) expect(nameInPath(shardFileName(name, disk, tag))).toBe(name);
    }
  },
);
