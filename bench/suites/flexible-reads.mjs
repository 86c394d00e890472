// Table II of the flexible PMDS paper, with real reads through the store: five throttled disks,
// each down with chance 0.1. All three codes meet the same outages.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createStore, directoryDisk } from 'shardwright/store';
import { xorshift32 } from '../../dist/algebra/integers.js';
import { fillWithNoise } from '../measure.mjs';

const TRIALS = 2000;
const READS_AT_ONCE = 40;
const DOWN_CHANCE = 0.1;
/** The paper's t: how long a disk takes to deliver one block. */
const MILLISECONDS_PER_BLOCK = 100;
const PACKET_SIZE = 256;
const BLOCK = 4 * 3 * PACKET_SIZE; // Whole groups for each of the three codes.

const [WIDE, NARROW] = [
  { disks: 4, rows: 3 },
  { disks: 3, rows: 4 },
];
const CODES = { 'fixed (4, 3)': [WIDE], 'fixed (3, 4)': [NARROW], flexible: [WIDE, NARROW] };

/** Delivers one read at a time, at a fixed rate; or nothing at all while it is down. */
function throttled(disk, isDown) {
  let busyUntil = 0;
  const whenUp =
    (method) =>
    (...args) => {
      if (isDown()) throw new Error('the disk is down');
      return disk[method](...args);
    };
  const open = async (...args) => {
    const file = await whenUp('open')(...args);
    const read = async (...range) => {
      const bytes = await file.read(...range);
      busyUntil =
        Math.max(busyUntil, performance.now()) + (bytes.length / BLOCK) * MILLISECONDS_PER_BLOCK;
      await sleep(busyUntil - performance.now());
      return bytes;
    };
    return { read, close: () => file.close() };
  };
  return {
    ...Object.fromEntries(
      ['write', 'list', 'remove', 'clearUnfinished'].map((name) => [name, whenUp(name)]),
    ),
    open,
  };
}

async function measure(tiers, outages, folder) {
  const spec = {
    code: 'flexible-pmds',
    disks: 5,
    paritySectors: 2,
    tiers,
    packetSize: PACKET_SIZE,
  };
  const disks = [0, 1, 2, 3, 4].map((index) => directoryDisk(join(folder, String(index))));
  const content = fillWithNoise(Buffer.alloc(10 * BLOCK));
  await createStore({ spec, disks }).put('object', content);

  const latencies = [];
  const queue = outages.values();
  const reader = async () => {
    let down;
    const store = createStore({
      spec,
      readDeadline: 60_000,
      disks: disks.map((disk, at) => throttled(disk, () => down[at])),
    });
    for (down of queue) {
      const start = performance.now();
      try {
        const bytes = await buffer(await store.get('object'));
        latencies.push(performance.now() - start);
        assert.ok(bytes.equals(content));
      } catch (error) {
        if (error.code !== 'ERR_UNRECOVERABLE') throw error;
      }
    }
  };
  await Promise.all(Array.from({ length: READS_AT_ONCE }, reader));
  const latency = latencies.reduce((sum, time) => sum + time) / latencies.length;
  return { 'success, %': (100 * latencies.length) / outages.length, 'mean latency, ms': latency };
}

export async function* flexibleReads() {
  const next = xorshift32(2020);
  const outages = Array.from({ length: TRIALS }, () =>
    Array.from({ length: 5 }, () => next() / 2 ** 32 < DOWN_CHANCE),
  );
  const folder = mkdtempSync(join(tmpdir(), 'shardwright-bench-'));
  try {
    const rows = [];
    for (const [label, tiers] of Object.entries(CODES))
      rows.push({ label, values: await measure(tiers, outages, folder) });
    const baseline = rows[1].values['mean latency, ms'];
    for (const { label, values } of rows) {
      yield {
        label,
        values: { ...values, 'of fixed (3, 4)': values['mean latency, ms'] / baseline },
      };
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
