import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import {
  CreateBucketCommand,
  CreateMultipartUploadCommand,
  DeleteBucketCommand,
} from '@aws-sdk/client-s3';
import { expect, inject, test } from 'vitest';
import { createStore } from '../../lib/store';
import { s3Disk } from '../../lib/store/backends/s3';
import { bytesOf, chunksOf, expectBytes } from '../store/bytes';
import { namesOn } from '../store/disk-suite';
import { installS3Example } from '../store/examples';
import { keysIn, NEW, OLD, PATIENT, read, valueIn } from '../store/support';
import { expectRejection } from '../support/refusals';
import { clientAt, cutBodiesOver, inBatches, MIB, newBucket, newProxy, uploadsIn } from './support';

/** Three buckets, of which the first is behind a proxy. */
async function onS3() {
  const [proxy, client] = [await newProxy(), clientAt()];
  const buckets = [await newBucket(), await newBucket(), await newBucket()];
  const disks = buckets.map((bucket, at) =>
    s3Disk({ client: at === 0 ? proxy.client : client, bucket, prefix: 'p' }),
  );
  const open = (changes = {}) =>
    createStore({ spec: { code: 'raid5', data: 2 }, disks, ...PATIENT, ...changes });
  return { proxy, client, buckets, disks, open, store: open() };
}

test('an object of several parts is read through cut connections, and deleted', async () => {
  const { proxy, disks, store } = await onS3();
  const bytes = bytesOf(22 * MIB);
  await store.put('k', chunksOf(bytes));
  expect(proxy.requests.filter(({ url }) => url?.includes('partNumber'))).toHaveLength(3);
  expectBytes(
    await read(store, 'k', { start: 9 * MIB, end: 11 * MIB - 1 }),
    bytes.subarray(9 * MIB, 11 * MIB),
  );
  expect((await store.verify({ deep: true })).health).toBe('healthy');

  const failed = new Set<number>();
  store.on('diskError', ({ disk }) => failed.add(disk));
  proxy.onAnswer = cutBodiesOver(4096);
  expectBytes(await read(store), bytes);
  expect([...failed]).toEqual([0]);
  await store.delete('k');
  expect(await namesOn(disks[0], 'k')).toEqual([expect.stringMatching(/deleted\.record$/)]);
});

test('a put whose connection is cut keeps the old value, and leaves no upload', async () => {
  const { proxy, buckets, disks, store } = await onS3();
  await store.put('k', OLD);
  proxy.onRequest = (incoming) => {
    if (!incoming.url?.includes('partNumber=2')) return false;
    incoming.once('data', () => incoming.socket.destroy());
    return true;
  };
  await expectRejection(store.put('k', chunksOf(bytesOf(40 * MIB))), 'ERR_QUORUM');
  expect(await valueIn(store)).toBe('old');
  expect(await Promise.all(buckets.map(uploadsIn))).toEqual([[], [], []]);
  for (const disk of disks) expect(await namesOn(disk, 'k')).toHaveLength(1);
});

test('a service that never answers does not stall a read', async () => {
  const { proxy, store, open } = await onS3();
  await store.put('k', OLD);
  proxy.onRequest = () => true;
  expect(await valueIn(open({ readDeadline: 50 }))).toBe('old');
});

test('a lost bucket is done without, and refilled once it is made again', async () => {
  const { client, buckets, disks, store } = await onS3();
  const [Bucket] = buckets;
  await store.put('k', OLD);
  const names = await namesOn(disks[0], 'k');
  for (const name of await namesOn(disks[0])) await disks[0].remove(name);
  await client.send(new DeleteBucketCommand({ Bucket }));
  await expectRejection(store.put('k', NEW), 'ERR_QUORUM', /NoSuchBucket/);
  expect(await valueIn(store)).toBe('old');
  expect(await store.repair()).toMatchObject({ health: 'damaged', isWhole: false });

  await client.send(new CreateBucketCommand({ Bucket }));
  await client.send(new CreateMultipartUploadCommand({ Bucket, Key: 'p/k6b/left.shard' }));
  expect(await store.repair()).toMatchObject({ isWhole: true, cleared: 0 });
  expect(await namesOn(disks[0], 'k')).toEqual(names);
  expect(await store.repair({ grace: 0 })).toMatchObject({ health: 'healthy', cleared: 1 });
});

test('more than 1000 keys are listed', async () => {
  const [client, bucket] = [clientAt(), await newBucket()];
  const disks = ['a', 'a1'].map((prefix) => s3Disk({ client, bucket, prefix }));
  const store = createStore({ spec: { code: 'raid5', data: 1 }, disks, ...PATIENT });
  const keys = Array.from({ length: 1005 }, (_, i) => `key ${i}`);
  await inBatches(keys, (key) => store.put(key, OLD));
  expect(await keysIn(store)).toEqual(keys.sort());
});

test('the example of docs/store-s3.md runs', async () => {
  const { port, accessKeyId, secretAccessKey } = inject('s3');
  const { stdout } = await promisify(execFile)(process.execPath, ['example.mjs'], {
    cwd: installS3Example(),
    env: { S3_PORT: `${port}`, S3_KEY: accessKeyId, S3_SECRET: secretAccessKey },
  });
  expect(stdout).toBe('Hello, three buckets\n');
});
