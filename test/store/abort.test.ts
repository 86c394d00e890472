import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import type { Store } from '../../lib/store';
import { all, bytesOf } from './bytes';
import { blobCounts, eventually, NARROW, NEW, OLD, read, rig, valueIn } from './support';

const OPERATIONS: [string, string, (store: Store, signal: AbortSignal) => Promise<unknown>][] = [
  ['put', 'new', (store, signal) => store.put('k', NEW, { signal })],
  ['delete', 'ERR_NOT_FOUND', (store, signal) => store.delete('k', { signal })],
  ['get', 'old', (store, signal) => read(store, 'k', { signal })],
  ['stat', 'old', (store, signal) => store.stat('k', { signal })],
  ['list', 'old', (store, signal) => all(store.list({ signal }))],
  ['verify', 'old', (store, signal) => store.verify({ signal })],
  ['repair', 'old', (store, signal) => store.repair({ signal })],
];

test.each(OPERATIONS)(
  '%s, aborted at any call, is whole or has no effect',
  async (_, after, run) => {
    let rejections = 0;
    for (let at = 0, isReached = true; isReached; at++) {
      const { store, disks } = rig({ spec: NARROW });
      await store.put('k', OLD);
      disks[0].blobs.clear();
      const controller = new AbortController();
      const { signal } = controller;
      let count = 0;
      const step = () => count++ === at && controller.abort(new Error('enough'));
      step();
      for (const disk of disks) disk.before = step;
      const failure = await run(store, signal).then(
        () => undefined,
        (error) => error,
      );
      isReached = signal.aborted;
      for (const disk of disks) disk.heal();
      if (failure) {
        rejections++;
        expect(failure, `call ${at}`).toBe(signal.reason);
        expect(blobCounts(disks.slice(1)), `call ${at}`).toEqual([2, 2, 2]);
      }
      expect(await valueIn(store), `call ${at}`).toBe(failure ? 'old' : after);
      await eventually(() => {
        expect(disks.filter((disk) => disk.openFiles + disk.unfinished.size > 0)).toEqual([]);
        expect(getEventListeners(signal, 'abort')).toEqual([]);
      });
    }
    expect(rejections).toBeGreaterThan(4);
  },
);

test('a signal ends a put whose source has stalled, and destroys the source', async () => {
  const controller = new AbortController();
  const source = new Readable({ read: () => controller.abort(new Error('enough')) });
  const put = rig().store.put('k', source, { signal: controller.signal });
  await expect(put).rejects.toThrow('enough');
  expect(source.destroyed).toBe(true);
});

test('a signal ends a stream that nobody is reading, and closes its shards', async () => {
  const { store, disks } = rig({ blockSize: 65_536 });
  await store.put('k', bytesOf(6_000_000));
  const controller = new AbortController();
  const stream = (await store.get('k', { signal: controller.signal })).on('error', () => {});
  controller.abort(new Error('enough'));
  await eventually(() => expect(disks.filter((disk) => disk.openFiles > 0)).toEqual([]));
  await expect(all(stream)).rejects.toThrow('enough');
});

test('a wide store raises no warning about listeners on a signal', async () => {
  const { store, disks } = rig({ spec: { code: 'reed-solomon', data: 17, parity: 3 } });
  const warnings: Error[] = [];
  const note = (warning: Error) => warnings.push(warning);
  process.on('warning', note);
  for (const disk of disks) disk.before = () => new Promise(setImmediate);
  for (const [, , run] of OPERATIONS) {
    await store.put('k', OLD);
    await run(store, new AbortController().signal);
  }
  await new Promise(setImmediate);
  process.off('warning', note);
  expect(warnings).toEqual([]);
});
