// The ways in which services that speak S3 differ, on a mock. test/s3 runs against a real one.
import { S3Client } from '@aws-sdk/client-s3';
import { FetchHttpHandler } from '@smithy/fetch-http-handler';
import { expect, onTestFinished, test } from 'vitest';
import { createStore } from '../../lib/store';
import { s3Disk } from '../../lib/store/backends/s3';
import { upTo } from '../support/patterns';
import { expectRefusal, expectRejection } from '../support/refusals';
import { all, bytesOf, chunksOf, expectBytes } from './bytes';
import { namesOn, readBlob } from './disk-suite';
import { type Habits, mockS3 } from './s3-mock';
import { OLD, PATIENT, read } from './support';

const MIB = 2 ** 20;

async function onMock(habits: Habits = {}, partSize?: number) {
  const mock = await mockS3(habits);
  onTestFinished(mock.close);
  const diskAt = (prefix: string) =>
    s3Disk({ client: mock.client, bucket: 'bucket', prefix, partSize });
  const storeOf = (data: number, parity: number) =>
    createStore({
      spec: { code: 'reed-solomon', data, parity },
      disks: upTo(data + parity).map((disk) => diskAt(`d${disk}`)),
      ...PATIENT,
    });
  return { ...mock, disk: diskAt('p'), storeOf };
}

test.each(['', '<html><body>Please sign in</body></html>', '<ListBucketResult/>'])(
  'a listing answered with %j is an error, not an empty disk',
  async (listing) => {
    const { disk, storeOf, habits } = await onMock();
    const store = storeOf(2, 1);
    await store.put('k', OLD);
    habits.listing = listing;
    await expectRejection(namesOn(disk), 'ERR_IO');
    await expectRejection(disk.clearUnfinished('', 0), 'ERR_IO');
    await expectRejection(store.stat('k'), 'ERR_UNRECOVERABLE');
  },
);

test('a listing out of order is an error that says so', async () => {
  const { disk } = await onMock({ listsBackwards: true });
  for (const name of ['a/a', 'a/b']) await disk.write(name, chunksOf(OLD));
  await expectRejection(namesOn(disk), 'ERR_IO', /out of order/);
});

test('partSize gives equal parts of that size', async () => {
  const { disk, requests, client } = await onMock({ needsEqualParts: true }, 6 * MIB);
  await disk.write('a/b', chunksOf(bytesOf(17 * MIB)));
  expect(requests.filter((request) => request.startsWith('PUT'))).toHaveLength(3);
  expectBytes(await readBlob(disk, 'a/b', 0, 18 * MIB), bytesOf(17 * MIB));
  for (const partSize of [5 * MIB - 1, 2 ** 30 + 1, '8m' as never])
    expectRefusal(
      () => s3Disk({ client, bucket: 'bucket', partSize }),
      'ERR_INVALID_ARGUMENT',
      /partSize/,
    );
});

test('a write stands if only the reply to its completion was lost', async () => {
  const { disk, habits } = await onMock({ losesCompletion: true });
  await disk.write('a/b', chunksOf(bytesOf(6 * MIB, 1)));
  // The earlier object, though of the same name and size, must not pass for the next.
  habits.forgetsUploads = true;
  await expectRejection(disk.write('a/b', chunksOf(bytesOf(6 * MIB, 2))), 'ERR_IO', /NoSuchUpload/);
  expectBytes(await readBlob(disk, 'a/b'), bytesOf(6 * MIB, 1));
});

test('removing what is not there resolves, also where the service answers 404', async () => {
  const { disk, requests } = await onMock({ refusesMissingDeletes: true });
  await disk.remove('a/b');
  expect(requests).toEqual(['DELETE p/a/b']);
});

test('a long get makes one request of each data shard, and survives cut connections', async () => {
  const { storeOf, requests, cutConnections } = await onMock();
  const [store, bytes] = [storeOf(10, 4), bytesOf(24 * MIB)];
  await store.put('k', bytes);
  requests.length = 0;
  expectBytes(await read(store), bytes);
  expect(requests.filter((request) => request.endsWith('.shard'))).toHaveLength(10);
  expect(requests.length).toBeLessThanOrEqual(50);

  const chunks: Uint8Array[] = [];
  for await (const chunk of await store.get('k', { start: 5 }))
    if (chunks.push(chunk) === 1) cutConnections();
  expectBytes(Buffer.concat(chunks), bytes.subarray(5));
});

test('streams that nobody reads leave sockets for other requests', async () => {
  const { storeOf } = await onMock();
  const [store, bytes] = [storeOf(10, 4), bytesOf(12 * MIB)];
  await store.put('k', bytes);
  const streams = await Promise.all(upTo(8).map(() => store.get('k')));
  for (const stream of streams.reverse()) expectBytes(Buffer.concat(await all(stream)), bytes);
});

test('each operation makes the requests that the manual says', async () => {
  const { storeOf, requests } = await onMock();
  const store = storeOf(4, 2);
  await store.put('first', OLD);
  const counted = async (call: () => Promise<unknown>) => {
    requests.length = 0;
    await call().catch(() => {});
    const kinds = requests.map((request) => (request === 'GET ' ? 'LIST' : request.split(' ')[0]));
    return ['LIST', 'GET', 'PUT', 'DELETE'].map(
      (kind) => kinds.filter((other) => other === kind).length,
    );
  };
  expect(await counted(() => store.put('k', OLD))).toEqual([24, 0, 6, 0]);
  expect(await counted(() => read(store))).toEqual([7, 1, 0, 0]);
  expect(await counted(() => store.put('k', bytesOf(MIB)))).toEqual([30, 0, 12, 6]);
  expect(await counted(() => read(store))).toEqual([7, 5, 0, 0]);
  expect(await counted(() => store.stat('k'))).toEqual([7, 1, 0, 0]);
  expect(await counted(() => store.stat('none'))).toEqual([18, 0, 0, 0]);
  expect(await counted(() => all(store.list()))).toEqual([18, 0, 0, 0]);
  expect(await counted(() => store.delete('k'))).toEqual([30, 0, 6, 12]);
  expect(await counted(() => store.stat('k'))).toEqual([25, 0, 0, 0]);
  expect(await counted(() => store.status())).toEqual([6, 0, 0, 0]);
});

test.each([
  ['gives bodies as web streams', { requestHandler: new FetchHttpHandler() }],
  ['adds checksums', { requestChecksumCalculation: 'WHEN_SUPPORTED' } as const],
])('a client that %s writes parts and reads ranges', async (_, changes) => {
  const client = new S3Client({ ...(await onMock()).settings, ...changes });
  onTestFinished(() => client.destroy());
  const [disk, bytes] = [s3Disk({ client, bucket: 'bucket' }), bytesOf(6 * MIB)];
  await disk.write('a/b', chunksOf(bytes));
  expectBytes(await readBlob(disk, 'a/b', 5, 7 * MIB), bytes.subarray(5));
});

test('an upload with no start time is dated by its parts, or else reported', async () => {
  const { disk, uploads, habits } = await onMock({ hasUndatedParts: true });
  uploads.set('killed', { key: 'p/a/b', tag: '', parts: [OLD], isSummed: false });
  await expectRejection(disk.clearUnfinished('', Date.now()), 'ERR_IO', /expire on the server/);
  habits.hasUndatedParts = false;
  expect(await disk.clearUnfinished('', Date.UTC(2019))).toBe(0);
  expect([await disk.clearUnfinished('', Date.UTC(2021)), uploads.size]).toEqual([1, 0]);
});
