import {
  CreateMultipartUploadCommand,
  DeleteBucketCommand,
  ListObjectsV2Command,
  PutObjectCommand,
} from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { s3Disk } from '../../lib/store/backends/s3';
import { bytesOf, chunksOf, expectBytes } from '../store/bytes';
import { diskSuite, namesOn, readBlob } from '../store/disk-suite';
import { expectRefusal, expectRejection } from '../support/refusals';
import { clientAt, cutBodiesOver, inBatches, MIB, newBucket, newProxy, uploadsIn } from './support';

const small = bytesOf(100_000);
const later = () => Date.now() + 60_000;

async function proxied() {
  const [proxy, bucket] = [await newProxy(), await newBucket()];
  return { proxy, bucket, disk: s3Disk({ client: proxy.client, bucket, prefix: 'p' }) };
}

diskSuite(
  's3Disk',
  async () => s3Disk({ client: clientAt(), bucket: await newBucket(), prefix: 'a é+&%/disk' }),
  11 * MIB,
);

test.each([
  [5 * MIB, [5 * MIB]],
  [5 * MIB + 1, ['POST', 5 * MIB, 1, 'POST']],
  [15 * MIB, ['POST', 5 * MIB, 5 * MIB, 5 * MIB, 'POST']],
])('%i bytes are sent as %j', async (length, expected) => {
  const { proxy, disk } = await proxied();
  await disk.write('a/b', chunksOf(bytesOf(length), 999_999));
  const sent = proxy.requests.map(({ method, headers }) =>
    method === 'PUT' ? Number(headers['content-length']) : method,
  );
  expect(sent).toEqual(expected);
  expectBytes(await readBlob(disk, 'a/b'), bytesOf(length));
});

test.each([
  ['second part', /partNumber=2/],
  ['completion', /^POST.*uploadId=/],
])('an upload whose %s is cut is aborted', async (_, pattern) => {
  const { proxy, bucket, disk } = await proxied();
  proxy.onRequest = (incoming) => {
    if (!pattern.test(`${incoming.method} ${incoming.url}`)) return false;
    incoming.once('data', () => incoming.socket.destroy());
    return true;
  };
  await expectRejection(disk.write('a/b', chunksOf(bytesOf(11 * MIB))), 'ERR_IO');
  expect([await uploadsIn(bucket), await namesOn(disk)]).toEqual([[], []]);
});

test.each([/\?uploads/, /partNumber=1/])(
  'a signal during %s aborts the upload',
  async (pattern) => {
    const { proxy, bucket, disk } = await proxied();
    const controller = new AbortController();
    proxy.onAnswer = ({ url }) => {
      if (pattern.test(url as string)) controller.abort(new Error('enough'));
      return false;
    };
    async function* stalling() {
      yield bytesOf(6 * MIB);
      await new Promise(() => {});
    }
    await expect(disk.write('a/b', stalling(), controller)).rejects.toThrow('enough');
    expect(proxy.requests.at(-1)?.method).toBe('DELETE');
    expect(await uploadsIn(bucket)).toEqual([]);
  },
);

test('a connection cut in mid-body is an error', async () => {
  const { proxy, disk } = await proxied();
  await disk.write('a/b', chunksOf(small));
  proxy.onAnswer = cutBodiesOver(0);
  await expectRejection(readBlob(disk, 'a/b'), 'ERR_IO');
  expect(proxy.requests.at(-1)?.headers).not.toHaveProperty('x-amz-checksum-mode');
});

test.each([
  ['an ignored range', 200, undefined, 100_000],
  ['another range', 206, 'bytes 0-99/100000', 100],
  ['a shorter range', 206, 'bytes 10-59/100000', 50],
  ['a body that ends cleanly but early', 206, 'bytes 10-109/100000', 50],
  ['a body that is too long', 206, 'bytes 10-109/100000', 101],
])('%s is an error', async (_, status, range, length) => {
  const { proxy, disk } = await proxied();
  proxy.onRequest = (_incoming, response) => {
    response.writeHead(status, range ? { 'content-range': range } : {});
    response.end(small.subarray(0, length));
    return true;
  };
  await expectRejection(readBlob(disk, 'a/b', 10, 100), 'ERR_IO', /got|the body/);
});

test('a signal ends a read whose body has stalled', async () => {
  const { proxy, disk } = await proxied();
  await disk.write('a/b', chunksOf(small));
  const controller = new AbortController();
  proxy.onAnswer = (_, answer, body, response) => {
    response.writeHead(206, answer.headers).write(body.subarray(0, 10));
    setTimeout(() => controller.abort(new Error('enough')), 50);
    return true;
  };
  const file = await disk.open('a/b');
  await expect(file.read(0, 1000, controller)).rejects.toThrow('enough');
});

test('more than 1000 blobs are listed, and more than 1000 uploads cleared', async () => {
  const [client, Bucket] = [clientAt(), await newBucket()];
  const disk = s3Disk({ client, bucket: Bucket });
  const names = Array.from({ length: 1010 }, (_, i) => `f/${i}`);
  await inBatches(names, (name) => disk.write(name, chunksOf(bytesOf(1))));
  expect(await namesOn(disk)).toEqual(names.toSorted());
  await inBatches(names, (Key) => client.send(new CreateMultipartUploadCommand({ Bucket, Key })));
  expect(await disk.clearUnfinished('', later())).toBe(1010);
  expect(await uploadsIn(Bucket)).toEqual([]);
});

test('a lost bucket is an error, not an empty disk', async () => {
  const [client, bucket] = [clientAt(), await newBucket()];
  const disk = s3Disk({ client, bucket });
  await client.send(new DeleteBucketCommand({ Bucket: bucket }));
  for (const call of [
    () => namesOn(disk),
    () => readBlob(disk, 'a/b'),
    () => disk.write('a/b', chunksOf(small)),
    () => disk.write('a/b', chunksOf(bytesOf(6 * MIB))),
    () => disk.remove('a/b'),
    () => disk.clearUnfinished('', later()),
  ]) {
    await expectRejection(call(), 'ERR_IO', /NoSuchBucket/);
  }
});

test('disks in one bucket see neither each other nor foreign keys', async () => {
  const [client, Bucket] = [clientAt(), await newBucket()];
  const foreign = ['a/README', 'a/f/', 'a/f/Notes.txt'];
  const prefixes = ['', 'a', 'a1', 'a/f/'];
  const disks = prefixes.map((prefix) => s3Disk({ client, bucket: Bucket, prefix }));
  for (const [i, disk] of disks.entries()) await disk.write(`f/${i}`, chunksOf(small));
  const { Contents = [] } = await client.send(new ListObjectsV2Command({ Bucket }));
  const keys = Contents.map(({ Key }) => Key as string);
  expect(keys).toEqual(['a/f/1', 'a/f/f/3', 'a1/f/2', 'f/0']);
  for (const Key of foreign) await client.send(new PutObjectCommand({ Bucket, Key, Body: 'x' }));
  for (const Key of [...keys, ...foreign]) {
    await client.send(new CreateMultipartUploadCommand({ Bucket, Key }));
  }
  for (const [i, disk] of disks.entries()) {
    expect(await namesOn(disk)).toEqual([`f/${i}`]);
    expect(await disk.clearUnfinished('', later())).toBe(1);
  }
  expect((await uploadsIn(Bucket)).sort()).toEqual(foreign);
});

test('the longest prefix holds the longest name', async () => {
  const disk = s3Disk({ client: clientAt(), bucket: await newBucket(), prefix: 'é'.repeat(271) });
  const name = `${'a'.repeat(240)}/${'b'.repeat(240)}`;
  await disk.write(name, chunksOf(small));
  expect(await namesOn(disk)).toEqual([name]);
});

test('bad options are refused', () => {
  const prefixes = [`${'é'.repeat(271)}a`, '/', '/a', 'a//b', 'a/../b', 'a\n', '\ud800', 7];
  const changes = [{ client: {} }, { bucket: '' }, { Prefix: 'a' }];
  for (const change of [...changes, ...prefixes.map((prefix) => ({ prefix }))]) {
    const options = { client: clientAt(), bucket: 'b', ...change };
    expectRefusal(() => s3Disk(options as never), 'ERR_INVALID_ARGUMENT');
  }
});
