// Troubles that a sound store must work through, and not merely survive.
const assert = require('node:assert/strict');
const { buffer } = require('node:stream/consumers');
const { sharedWorkspace } = require('../../../dist/shards/shared-workspaces');
const { Bay } = require('./machines.cjs');
const { KEYS } = require('./model.cjs');
const { DECADES, HOUR } = require('./world.cjs');

/** Adding it to a block changes no checksum. */
const CRC32C_POLYNOMIAL = [0xf1, 0x76, 0xec, 0x05, 0x01];

const copyOf = ({ medium }) => Object.assign(new Bay(), { medium: new Map(medium) });
const valueIn = (store, key) => store.get(key).then(buffer);

async function expectNoAlarm({ store }) {
  const { health } = await store.verify().catch((error) => {
    assert.match(error.message, /EMFILE/);
    return { health: 'healthy' };
  });
  assert.equal(health, 'healthy', 'verify raised a false alarm');
}

const DRILLS = [
  async function fullDisks(scenario, client) {
    const countsNames = scenario.world.chance(0.5);
    for (const bay of scenario.bays) bay.fill(countsNames);
    await scenario
      .write(client, KEYS[0], null)
      .catch(() => assert.fail('a full store could not be emptied'));
  },
  async function badFolders(scenario, client) {
    const folders = ['k61', 'k622f63'];
    if (scenario.parity > 2 || scenario.options.spec.data === 1) return;
    for (const [at, bay] of scenario.bays.slice(0, scenario.parity + 1).entries())
      bay.badFolder = folders[at % 2];
    await scenario.list(client).catch(() => assert.fail('bad folders stopped a listing'));
  },
  function pause({ world, bays }, client) {
    world.pick(bays).silentUntil = world.now + 8000;
    return expectNoAlarm(client);
  },
  function fewDescriptors(_, client) {
    client.descriptorShortage = 0.05;
    return expectNoAlarm(client);
  },
  async function verifyBesideWriter(scenario, client) {
    const writer = scenario.start();
    const write = async () => {
      for (let count = 0; count < 10; count++)
        await scenario.write(writer, KEYS[0], scenario.world.bytes(300));
    };
    const verify = async () => {
      for (let count = 0; count < 10; count++) await expectNoAlarm(client);
    };
    await Promise.all([write(), verify()]);
  },
  async function hungDisk(scenario, client) {
    const { world, bays } = scenario;
    world.pick(bays).silentUntil = world.now + 60_000;
    for (let count = 0; count < 50; count++) await scenario.read(client, KEYS[0]);
    assert.ok(client.mostCallsInFlight < 20, 'calls piled up on a hung disk');
    await world.sleep(60_000);
  },
  async function doubledDisk({ bays }, { store }) {
    const own = bays[0].medium;
    bays[0].medium = bays[1].medium;
    const { isWhole } = await store.repair();
    const { disks } = await store.status();
    assert.ok(!isWhole && disks.some(({ state }) => state !== 'ok'), 'one disk was counted twice');
    bays[0].medium = own;
  },
  async function unmountedDisks(scenario, client) {
    const { bays, parity, world } = scenario;
    await scenario.read(client, KEYS[0]);
    const media = bays.map(({ medium }) => medium);
    for (const bay of bays.slice(0, parity + 1)) bay.medium = new Map();
    await scenario.write(client, KEYS[0], world.bytes(300)).catch(() => {});
    for (const [at, bay] of bays.entries()) bay.medium = media[at];
    await scenario
      .read(client, KEYS[0])
      .catch(() => assert.fail('a put to unmounted disks cost both values'));
  },
  async function replacedDiskReturns(scenario, client) {
    const [bay] = scenario.bays;
    const retired = bay.medium;
    bay.medium = new Map();
    await client.store.repair();
    await scenario.write(client, KEYS[0], null);
    await client.store.repair({ grace: 0 });
    bay.medium = retired;
    await scenario.read(client, KEYS[0]);
  },
  async function retiredDisksBesideStaleOnes(scenario) {
    const { options, parity } = scenario;
    const { data } = options.spec;
    if (data <= parity) return;
    const bays = scenario.bays.map(copyOf);
    const { store } = scenario.start({ quorum: data }, bays);
    const retired = bays.slice(0, data - parity).map(copyOf);
    for (const at of retired.keys()) bays[at].medium = new Map();
    await store.repair();
    const stale = bays.slice(data - parity, data);
    for (const bay of stale) bay.failureRate = 1;
    await store.put(KEYS[0], 'latest');
    for (const bay of stale) bay.heal();
    for (const [at, { medium }] of retired.entries()) bays[at].medium = medium;
    for (const bay of bays.slice(data)) bay.failureRate = 1;
    await assert.rejects(valueIn(store, KEYS[0]), { code: 'ERR_UNRECOVERABLE' });
  },
  async function clockStepsBack(scenario, client) {
    const { world, bays, options } = scenario;
    if (options.quorum === bays.length) return;
    // The commit reaches the first disk alone, and cannot be withdrawn from it.
    const { set } = Map.prototype;
    for (const bay of bays) {
      bay.medium.set = (name, blob) => {
        bay.failureRate = 1;
        if (bay !== bays[0]) throw new Error('EIO');
        return set.call(bay.medium, name, blob);
      };
    }
    client.skew = 2 * HOUR;
    await assert.rejects(scenario.write(client, KEYS[0], world.bytes(20)));
    for (const bay of bays) delete bay.medium.set;
    for (const bay of bays.slice(1)) bay.heal();
    client.skew = 0;
    await scenario.write(client, KEYS[0], world.bytes(21));
    bays[0].heal();
    await world.sleep(60_000);
    await scenario.read(client, KEYS[0]);
  },
  async function readOnlyDisk({ world, bays }, { store }) {
    const at = world.below(bays.length);
    bays[at].isReadOnly = true;
    assert.equal((await store.status()).disks[at].state, 'read-only');
    await expectNoAlarm({ store });
  },
  async function missedWrite(scenario, client) {
    const { world, bays, options } = scenario;
    if (options.quorum === bays.length) return;
    const at = world.below(bays.length);
    const own = bays[at].medium;
    Object.assign(bays[at], world.pick([{ failureRate: 1 }, { medium: new Map() }]));
    await scenario.write(client, KEYS[0], world.bytes(world.pick([20, 300])));
    Object.assign(bays[at], { medium: own }).heal();
    const { disks } = await scenario.start().store.status();
    const wanting = disks.filter(({ needsRepair }) => needsRepair).map(({ disk }) => disk);
    assert.deepEqual(wanting, [at], 'status is wrong about which disk missed a write');
  },
  async function restoreAfterDeletion(scenario, client) {
    const bay = scenario.world.pick(scenario.bays);
    const backup = new Map(bay.medium);
    await scenario.write(client, KEYS[0], null);
    await client.store.repair({ grace: 0 });
    bay.restore(backup, scenario.world.chance(0.5));
    await scenario.read(client, KEYS[0]);
    await scenario.list(client);
    await client.store.repair();
    await scenario.read(scenario.start(), KEYS[0]);
  },
  async function clockDecadesAhead(scenario, client) {
    client.skew = DECADES;
    await scenario.write(client, KEYS[0], null);
    await client.store.repair({ grace: 0 });
    client.skew = 0;
    const { modified } = await client.store.put('unrelated', 'x');
    assert.ok(Math.abs(modified - scenario.world.date) < HOUR, 'a wrong clock has spread');
    await client.store.delete('unrelated');
  },
  async function backupsAtDifferentTimes(scenario, client) {
    const { world, bays } = scenario;
    const [old, next] = [world.bytes(300), world.bytes(300)];
    await scenario.write(client, KEYS[0], old);
    const early = bays.map(copyOf);
    await scenario.write(client, KEYS[0], next);
    const copies = bays.map((bay, at) => (world.chance(0.6) ? early[at] : copyOf(bay)));
    const { store } = scenario.start({}, copies);
    const { isWhole } = await store.repair(KEYS[0], { rollback: true });
    const count = copies.filter((bay) => early.includes(bay)).length;
    const { data } = scenario.options.spec;
    const expected = bays.length - count >= data ? next : count >= data ? old : undefined;
    assert.equal(isWhole, expected !== undefined, 'a whole version is out of reach');
    if (expected) assert.deepEqual(await valueIn(store, KEYS[0]), expected);
  },
  async function keyRepairThenLoss(scenario, client) {
    const { world, parity } = scenario;
    const value = await scenario.read(client, KEYS[0]);
    const copies = scenario.bays.map(copyOf);
    const { store } = scenario.start({}, copies);
    for (const round of [0, 1]) {
      if (round > 0) await store.repair(KEYS[0]);
      for (const bay of world.shuffled(copies).slice(0, parity)) bay.medium = new Map();
    }
    assert.deepEqual(await valueIn(store, KEYS[0]), value);
  },
  async function growth(scenario, client) {
    const { world, bays, options, parity } = scenario;
    const values = await Promise.all(KEYS.map((key) => scenario.read(client, key)));
    const spec = { ...options.spec, data: options.spec.data + 1, parity: parity + 1 };
    const wide = [...bays.map(copyOf), new Bay(), new Bay()];
    const start = () => scenario.start({ spec, quorum: undefined }, wide);
    const killed = Object.assign(start(), { callsLeft: world.below(900) });
    await killed.store.repair({ adopt: true, recode: true }).catch(() => {});
    const { store } = start();
    assert.ok((await store.repair({ adopt: true, recode: true })).isWhole);
    assert.equal((await store.verify()).margin, parity + 1);
    assert.deepEqual(await Promise.all(KEYS.map((key) => valueIn(store, key))), values);
  },
  async function wrongBlockUnderCheapRefill(scenario) {
    const { world } = scenario;
    const [spec, count] = world.pick([
      [{ code: 'clay', data: 4, parity: 2 }, 6],
      [{ code: 'lrc', data: 6, groups: 2, globalParity: 2 }, 10],
    ]);
    const bays = Array.from({ length: count }, () => new Bay());
    const { store } = scenario.start({ spec, quorum: undefined, id: undefined }, bays);
    const { layout } = sharedWorkspace({ spec, blockSize: 68, sectorSize: 1 });
    const value = world.bytes(2 * layout.full.contentBytes);
    await store.put('k', value);
    const [wrong, refilled] = world.shuffled(bays);
    const [, { bytes }] = [...wrong.medium].find(([name]) => name.endsWith('.shard'));
    const at = layout.stripeOffset(0) + world.below(2 * layout.code.rows) * layout.full.slotBytes;
    for (const [offset, bits] of CRC32C_POLYNOMIAL.entries()) bytes[at + offset] ^= bits;
    refilled.medium = new Map();
    await store.repair({ scrub: false });

    const { margin } = await store.verify({ deep: true });
    for (const bay of world.shuffled(bays).slice(0, margin)) bay.medium = new Map();
    assert.ok(
      (await store.repair()).isWhole,
      'a set with a wrong block was lost within its margin',
    );
    assert.deepEqual(await valueIn(store, 'k'), value);
  },
];

module.exports = { DRILLS };
