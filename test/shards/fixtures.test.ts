// Every later release must read these sets. Never write them again; add new ones beside them.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CODE_NAMES, codeFor } from '../../lib/codes';
import { decodeShards, rebuildShards } from '../../lib/shards';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { decodeStream } from '../../lib/shards/stream';
import { ENGINES } from '../support/engines';
import { readSet } from './support/reader';
import { decoded, expectBytes, expectShards, scratch } from './support/sets';
import { bytesOf } from './support/streams';

const FIXTURES = join(__dirname, '..', 'fixtures', 'v1');
const CONTENT = readFileSync(join(FIXTURES, 'content.bin'));

describe.each([...CODE_NAMES, 'default-sector'])('the version 1 set %s', (name) => {
  const folder = join(FIXTURES, name);
  const names = readdirSync(folder).sort();
  const files = names.map((file) => readFileSync(join(folder, file)));
  const content = CONTENT.subarray(0, name === 'default-sector' ? undefined : 2500);

  test('is read by a reader written from the format page', () => {
    const set = readSet(files.toReversed());
    expectBytes(set.content, content);
    expect(set.description.spec.code).toBe(name === 'default-sector' ? 'reed-solomon' : name);
  });

  test.each(ENGINES)(
    'decodes, also with shards missing, and is repaired exactly: %s',
    async (engine) => {
      const options = { engine };
      const whole = await decoded([folder], options);
      expectBytes(whole.bytes, content);
      expect(whole.health).toBe('healthy');
      expect(whole.stripes).toBeGreaterThan(2);

      const spare = codeFor(whole.spec).tolerance.disks;
      expectBytes(await bytesOf(decodeStream(files.slice(spare), { engine })), content);
      expectBytes(decodeShards(files.slice(spare), { engine }), content);
      expectShards(rebuildShards(files.slice(spare), { engine }), files);
      const copy = scratch();
      cpSync(folder, copy, { recursive: true });
      for (let first = 0; first < names.length; first += spare) {
        for (const file of names.slice(first, first + spare)) rmSync(join(copy, file));
        expectBytes((await decoded([copy], options)).bytes, content);
        await repairFiles([copy], options);
      }
      for (const [disk, file] of names.entries())
        expectBytes(readFileSync(join(copy, file)), files[disk]);
    },
  );
});
