// The simulated hardware: bays that hold media, and processes that see them as disks.

const failure = (code) => Object.assign(new Error(code), { code });
const bytesOn = (medium) => [...medium.values()].reduce((sum, { bytes }) => sum + bytes.length, 0);

/** A place for a disk. Its medium is a Map of blobs, which can be taken out and put back. */
class Bay {
  medium = new Map();

  constructor() {
    this.heal();
  }

  heal() {
    Object.assign(this, {
      failureRate: 0,
      delay: 0,
      silentUntil: 0,
      capacity: Infinity,
      badFolder: undefined,
      isReadOnly: false,
    });
  }

  /** Over what it holds, as `tar x` does, or else in place of that. */
  restore(backup, isOver) {
    this.medium = new Map([...(isOver ? this.medium : []), ...backup]);
  }

  fill(countsNames) {
    this.countsNames = countsNames;
    this.capacity = bytesOn(this.medium);
  }
}

class Process {
  skew = 0;
  /** It is killed at the call that takes this to zero. */
  callsLeft = Infinity;
  descriptorShortage = 0;
  mostCallsInFlight = 0;

  constructor(world, load, bays, options) {
    this.world = world;
    this.name = `p${world.trace.length}`;
    world.note(
      this.name,
      'starts',
      options.spec.data,
      options.spec.parity,
      options.quorum,
      options.id,
    );
    const { createStore } = load(world, () => world.date + this.skew);
    this.store = createStore({ ...options, disks: bays.map((bay, at) => this.#diskOn(bay, at)) });
  }

  get isDead() {
    return this.callsLeft <= 0;
  }

  #diskOn(bay, at) {
    const { world } = this;
    let inFlight = 0;
    const note = (what, name) =>
      world.note(this.name, `disk ${at}`, what, name.replace(/([0-9a-f]{6})[0-9a-f]{26,}/g, '$1'));
    // A call may take effect and still fail, and no signal gets it out of a hung kernel.
    const call = async (signal, effect) => {
      signal?.throwIfAborted();
      if (--this.callsLeft <= 0) throw failure('EKILLED');
      if (world.chance(this.descriptorShortage)) throw failure('EMFILE');
      this.mostCallsInFlight = Math.max(this.mostCallsInFlight, ++inFlight);
      await world.sleep(
        world.random() ** 4 * (8 + bay.delay) + Math.max(0, bay.silentUntil - world.now),
      );
      inFlight--;
      if (world.chance(bay.failureRate)) throw failure('EIO');
      const result = effect();
      if (world.chance(bay.failureRate / 2)) throw failure('EIO');
      return result;
    };
    const blobsOf = (name) => {
      if (name.split('/')[0] === bay.badFolder) throw failure('EACCES');
      return bay.medium;
    };
    const writable = (name) => {
      if (bay.isReadOnly) throw failure('EROFS');
      return blobsOf(name);
    };
    return {
      async write(name, chunks, { signal }) {
        const medium = await call(signal, () => writable(name));
        const kept = [];
        for await (const chunk of chunks) kept.push(chunk);
        const bytes = Buffer.concat(kept);
        await call(signal, () => {
          if (medium !== bay.medium) throw failure('ENOENT');
          // Some file systems have no room even for an empty record.
          const size = bytes.length || (bay.countsNames && name.endsWith('.record') ? 1 : 0);
          if (size > 0 && bytesOn(medium) + size > bay.capacity) throw failure('ENOSPC');
          medium.set(name, { bytes, modified: world.date });
          note('writes', name);
        });
      },
      async open(name, { signal }) {
        const blob = await call(signal, () => blobsOf(name).get(name));
        if (!blob) throw failure('ERR_NOT_FOUND');
        return {
          read: (at, length, options) =>
            call(options.signal, () => blob.bytes.subarray(at, at + length)),
          close: async () => {},
        };
      },
      async *list(prefix, { signal, onUnreadable }) {
        const names = (medium) =>
          [...medium.keys()].filter((name) => name.startsWith(prefix)).sort();
        const entries = await call(signal, () =>
          names(blobsOf(prefix)).map((name) => ({ name, modified: bay.medium.get(name).modified })),
        );
        for (const entry of entries) {
          if (entry.name.split('/')[0] !== bay.badFolder) yield entry;
          else if (onUnreadable) onUnreadable(bay.badFolder, failure('EACCES'));
          else throw failure('EACCES');
        }
      },
      remove: (name, { signal }) =>
        call(signal, () => writable(name).delete(name) && note('removes', name)),
      isWritable: ({ signal }) => call(signal, () => !bay.isReadOnly),
      clearUnfinished: (_, __, { signal }) => call(signal, () => 0),
    };
  }
}

module.exports = { Bay, Process };
