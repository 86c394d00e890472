// One run: storms of faults over several busy clients, each followed by a repair and an audit.
const assert = require('node:assert/strict');
const { buffer } = require('node:stream/consumers');
const { DRILLS } = require('./drills.cjs');
const { Bay, Process } = require('./machines.cjs');
const { KEYS, Model } = require('./model.cjs');
const { DECADES, HOUR } = require('./world.cjs');

const SHAPES = [
  [4, 2],
  [4, 2],
  [2, 1],
  [3, 3],
  [1, 2],
];
const EXPECTED_ERRORS = [
  'ERR_QUORUM',
  'ERR_UNRECOVERABLE',
  'ERR_REPLACED',
  'ERR_INVALID_ARGUMENT',
  'EMFILE',
];

const unlessAbsent = (work) =>
  work.catch((error) => (error.code === 'ERR_NOT_FOUND' ? null : Promise.reject(error)));

class Scenario {
  model = new Model();
  inProgress = [];
  counts = { calls: 0, faults: 0, kills: 0, errors: 0 };

  constructor(world, load) {
    Object.assign(this, { world, load });
    const [data, parity] = world.pick(SHAPES);
    this.parity = parity;
    this.bays = Array.from({ length: data + parity }, () => new Bay());
    /** Then any number of disks may be hit, and only false answers count against the store. */
    this.isPastGuarantee = data > parity && world.chance(0.4);
    this.hasRestores = !this.isPastGuarantee && world.chance(0.6);
    this.hasWrongClocks = world.chance(0.3);
    const least = Math.max(data, Math.floor(this.bays.length / 2) + 1);
    const quorum = world.pick([this.bays.length, least, least]);
    this.options = {
      spec: { code: 'reed-solomon', data, parity },
      quorum,
      blockSize: 68,
      timeout: 20_000,
    };
    /** By bay: the media that were taken out for good, but may yet be put back by mistake. */
    this.shelf = this.bays.map(() => []);
    /** By bay: copies of what it held, each from a time of its own. */
    this.backups = this.bays.map(() => []);
  }

  start(changes = {}, bays = this.bays) {
    const needsId = this.isPastGuarantee || this.world.chance(0.5);
    return new Process(this.world, this.load, bays, {
      ...this.options,
      id: needsId ? this.id : undefined,
      ...changes,
    });
  }

  async run() {
    const { world } = this;
    this.foreign = this.bays.map(() => new Bay());
    const stranger = Object.assign(this.start({}, this.foreign), { skew: 1000 * HOUR });
    for (const key of KEYS) await stranger.store.put(key, 'foreign');
    await stranger.store.delete(KEYS[0]);

    this.clients = [0, 1, 2].map(() => this.start());
    await Promise.all(
      this.clients.map((client, at) => this.write(client, KEYS[at], world.bytes(100))),
    );
    await this.start().store.repair();
    this.id = (await this.clients[0].store.status()).id;
    for (let storm = 0; storm < 4; storm++) {
      await this.storm();
      await this.audit();
    }
    return this.counts;
  }

  async write(client, key, value) {
    const note = (what) =>
      this.world.note(client.name, what, key.slice(0, 3), value?.length ?? 'deletion');
    const settle = this.model.begin(key, value, client);
    note('begins');
    try {
      await (value ? client.store.put(key, value) : client.store.delete(key));
      settle(!client.isDead);
      note('finishes');
    } catch (error) {
      settle(false);
      note('fails');
      throw error;
    }
  }

  async read(client, key) {
    const start = this.model.tick();
    const found = await unlessAbsent(client.store.get(key).then(buffer));
    this.model.checkValue(key, start, found);
    return found;
  }

  async list(client) {
    const start = this.model.tick();
    const sizes = new Map();
    for await (const { key, size } of client.store.list()) sizes.set(key, size);
    for (const key of KEYS) this.model.checkSize(key, start, sizes.get(key));
  }

  /** Past the guarantee a latest version can be lost for good. Only then may an older one return. */
  beginRollbacks(client) {
    if (!this.isPastGuarantee) return [];
    const names = this.bays.flatMap(({ medium, away }) => [...(away ?? medium).keys()]);
    return KEYS.flatMap((key) => {
      const own = names.filter((name) =>
        name.startsWith(`k${Buffer.from(key).toString('hex', 0, 8)}`),
      );
      const [[, id, size] = [], ...older] = [...new Set(own)]
        .sort()
        .reverse()
        .map((name) => /-(\w+)\.(\w+)\.record$/.exec(name))
        .filter(Boolean);
      const shards = new Set(own.filter((name) => name.includes(`/${id}.`)));
      if (!(size > this.options.blockSize) || shards.size >= this.options.spec.data) return [];
      const sizes = older.map((record) => Number(record[2]));
      return this.model.valuesOf(key, sizes).map((value) => this.model.begin(key, value, client));
    });
  }

  act(client) {
    const { world } = this;
    const key = world.pick(KEYS);
    const put = () =>
      this.write(
        client,
        key,
        world.bytes(world.pick([8 + world.below(50), 65 + world.below(600)])),
      );
    const read = () => this.read(client, key);
    const repair = () => {
      // The grace must cover the error of a repair's own clock.
      client.skew %= DECADES;
      const options = { grace: HOUR, recode: world.chance(0.5), rollback: world.chance(0.5) };
      const settles = options.rollback ? this.beginRollbacks(client) : [];
      const repairing = client.store.repair(world.chance(0.3) ? key : undefined, options);
      return unlessAbsent(repairing).finally(() => settles.map((settle) => settle(false)));
    };
    return world.pick([
      put,
      put,
      put,
      read,
      read,
      read,
      () => this.write(client, key, null),
      () => this.list(client),
      repair,
    ])();
  }

  async work(at) {
    const { world, counts } = this;
    for (let calls = 0; calls < 12; calls++, counts.calls++) {
      const client = this.clients[at];
      if (world.chance(0.1)) client.callsLeft = 1 + world.below(90);
      if (world.chance(0.2)) client.skew = world.pick([0, -1, 1]) * world.below(HOUR / 4);
      if (this.hasWrongClocks && world.chance(0.05)) client.skew = DECADES;
      const call = this.act(client).catch((error) => {
        if (!EXPECTED_ERRORS.includes(error.code)) throw error;
        counts.errors++;
      });
      this.inProgress[at] = call;
      await call;
      if (client.isDead) {
        counts.kills++;
        // Another matrix gives a repair something to recode.
        this.clients[at] = this.start({
          spec: { ...this.options.spec, matrix: world.pick(['cauchy', 'backblaze']) },
        });
      }
      client.callsLeft = client.isDead ? 0 : Infinity;
    }
  }

  /** Lasts for a while, and then mends what can be mended. */
  async strike(at) {
    const { world, bays, shelf } = this;
    const bay = bays[at];
    const own = bay.medium;
    const standIn = (medium) => Object.assign(bay, { medium, away: own });
    const replace = (medium) => {
      shelf[at].push(own);
      bay.medium = medium;
    };
    const faults = {
      unmounted: () => standIn(new Map()),
      foreign: () => standIn(new Map(this.foreign[at].medium)),
      doubled: () => standIn(bays[(at + 1) % bays.length].medium),
      replaced: () => replace(new Map()),
      returning: () => replace(shelf[at].shift() ?? own),
      full: () => bay.fill(world.chance(0.5)),
      readOnly: () => Object.assign(bay, { isReadOnly: true }),
      down: () => Object.assign(bay, { failureRate: 1 }),
      flaky: () => Object.assign(bay, { failureRate: 0.3 }),
      slow: () => Object.assign(bay, { delay: 6000 }),
      hung: () => Object.assign(bay, { silentUntil: world.now + 30_000 }),
    };
    if (this.hasRestores) {
      const backups = this.backups[at];
      backups.push(new Map(own));
      faults.restoredOver = () => bay.restore(world.pick(backups), true);
      faults.restoredInPlace = () => bay.restore(world.pick(backups), false);
    }
    const kind = world.pick(Object.keys(faults));
    faults[kind]();
    const isTemporary = ['unmounted', 'foreign', 'doubled'].includes(kind);
    const isSwap = bay.medium !== own;
    world.note(`disk ${at} is`, kind);
    // Hands are slower than calls: no call sees a medium both come and go.
    const hands = () => isSwap && Promise.allSettled(this.inProgress);
    await Promise.all([world.sleep(world.pick([30, 300, 3000]) * world.random()), hands()]);
    world.note(`disk ${at} is no longer`, kind);
    if (isTemporary) Object.assign(bay, { medium: own, away: undefined });
    bay.heal();
    await hands();
  }

  async storm() {
    const { world, bays } = this;
    const victims = world.shuffled([...bays.keys()]);
    // With most disks behind, only the operator can say which side is the store.
    const most = Math.min(this.parity, bays.length >> 1);
    let isOver = false;
    const harass = async (at) => {
      while (!isOver) {
        await world.sleep(world.below(this.isPastGuarantee ? 900 : 300));
        this.counts.faults++;
        await this.strike(at);
      }
    };
    const harassing = victims.slice(0, this.isPastGuarantee ? bays.length : most).map(harass);
    await Promise.all([0, 1, 2].map((at) => this.work(at))).finally(() => {
      isOver = true;
    });
    await Promise.all(harassing);
    // Long enough for every call that hung to take effect.
    await world.sleep(2 * HOUR);
  }

  async audit() {
    const { world, bays } = this;
    // A write that was under way can land on a new disk, which then shows nothing of whose it is.
    const found = await this.start().store.status();
    for (const { disk, reason } of found.disks)
      if (reason?.includes('empty it')) bays[disk].medium = new Map();
    // The order of the disks is free to change, while nothing runs.
    const operator = this.start({}, world.chance(0.3) ? bays.toReversed() : bays);
    const repair = () => operator.store.repair({ grace: 0 });
    if (this.isPastGuarantee) {
      await repair().catch((error) => assert.equal(error.code, 'ERR_UNRECOVERABLE'));
      return;
    }
    await repair();
    const { health, objects } = await repair();
    assert.equal(health, 'healthy', `repair left ${JSON.stringify(objects)}`);
    const { disks } = await operator.store.status();
    assert.ok(
      disks.every(({ state, needsRepair }) => state === 'ok' && !needsRepair),
      `repair left ${JSON.stringify(disks)}`,
    );
    const values = await Promise.all(KEYS.map((key) => this.read(operator, key)));
    await this.list(operator);
    const folders = new Set(
      bays.flatMap(({ medium }) => [...medium.keys()].map((name) => name.split('/')[0])),
    );
    assert.equal(
      folders.size - 1,
      values.filter(Boolean).length,
      'a deleted key has left something behind',
    );

    for (const key of KEYS) await this.write(operator, key, world.bytes(world.pick([20, 300])));
    for (const [at, { medium }] of bays.entries()) this.backups[at].push(new Map(medium));
    await world.pick(DRILLS)(this, this.start());
    for (const bay of bays) bay.heal();
    assert.ok((await repair()).isWhole);
  }
}

module.exports = { Scenario };
