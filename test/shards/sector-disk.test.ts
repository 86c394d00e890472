import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { combinations, range } from '../../lib/algebra/integers';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { sectorDisk } from '../support/specs';
import { decoded, expectBytes, expectOriginals, makeSet, noise, SECTOR } from './support/sets';

const JUNK = noise(SECTOR, 9);

// With two disks, both sectors can fall on the header and trailers of the only shard left.
test.each([
  { shape: [3, 2, 1, 2], length: 5000, patterns: 3 * 45 },
  { shape: [3, 2, 1, 2], length: 9000, patterns: 3 * 91 },
  { shape: [2, 3, 1, 2], length: 100, patterns: 2 * 21 },
  { shape: [4, 2, 2, 1], length: 5000, patterns: 6 * 10 },
])(
  'sd $shape of $length bytes survives any m shards and any s sectors',
  async ({ shape, length, patterns }) => {
    const [disks, , m, s] = shape;
    const set = await makeSet(noise(length), { spec: sectorDisk('sd', shape) });
    const perShard = set.originals[0].length / SECTOR;
    let tried = 0;
    for (const dead of combinations(range(0, disks), m)) {
      const sectors = range(0, disks * perShard).filter((at) => !dead.includes(at % disks));
      for (const bad of combinations(sectors, s)) {
        const files = set.originals.map((bytes) => Buffer.from(bytes));
        for (const at of bad) files[at % disks].set(JUNK, Math.floor(at / disks) * SECTOR);
        for (const [disk, path] of set.shards.entries()) {
          if (dead.includes(disk)) rmSync(path, { force: true });
          else writeFileSync(path, files[disk]);
        }
        expectBytes((await decoded([set.folder])).bytes, set.content, `${dead} and ${bad}`);
        // Repair syncs, which is too slow to do for every pattern.
        if (tried++ % 10 > 0) continue;
        await repairFiles([set.folder], {});
        expectOriginals(set);
      }
    }
    expect(tried).toBe(patterns);
  },
);
