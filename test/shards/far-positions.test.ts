// Positions past 2^32, without the bytes before them. test/platforms has the real 5 GiB pipe.
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openSource } from '../../lib/io/byte-source';
import { inspectFiles } from '../../lib/shards/files/verify-files';
import { writeTrailers } from '../../lib/shards/format/descriptor';
import { StreamInput } from '../../lib/shards/stream/stream-input';
import { Workspace } from '../../lib/shards/workspace';
import { scratch } from './support/sets';

test('a stream is read at the right place', async () => {
  function* numbered() {
    const chunk = Buffer.alloc(2 ** 22);
    for (let index = 0; ; index++) {
      chunk.writeUInt32LE(index);
      yield chunk;
    }
  }
  const input = new StreamInput(new Workspace({}), 0, openSource(numbered(), 'source'));
  const at = 1280 * 2 ** 22;
  await new Promise<void>((resolve) => input.prefetch(at - 2, at + 4, resolve));
  expect(Buffer.from(input.read(at, 4)).readUInt32LE()).toBe(1280);
});

// Windows would fill the hole.
test.skipIf(process.platform === 'win32')('the trailers of a sparse file are found', async () => {
  const [set, path, length] = [
    new Workspace({}).newSet(),
    join(scratch(), 'shard'),
    20 * 2 ** 30 + 1,
  ];
  const trailers = Buffer.alloc(set.trailerCopies * set.descriptorBytes);
  writeTrailers(set, { length, checksum: 1n }, [trailers], 0, [2]);
  const file = openSync(path, 'w');
  writeSync(file, trailers, 0, trailers.length, set.trailerOffset(length, 0));
  closeSync(file);
  const [found] = (await inspectFiles([path], {})).sets;
  expect(found).toMatchObject({ length, shards: [{ disk: 2, bytes: found.shardBytes }] });
  expect(found.shardBytes).toBeGreaterThan(5 * 2 ** 30);
});
