// Time, chance and processes for the simulation, all following from one seed. It takes over the
// timers of the process that loads it, so it runs in a process of its own.
const crypto = require('node:crypto');
const { readFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { join, relative } = require('node:path');
const { compileFunction } = require('node:vm');

const DIST = join(__dirname, '..', '..', '..', 'dist');
const EPOCH = 1_800_000_000_000;
const HOUR = 3_600_000;
const DECADES = 70 * 365 * 24 * HOUR;
const MAX_STEPS = 1_000_000;
const realTurn = require('node:timers/promises').setImmediate;
require('node:timers/promises').scheduler.yield = () => new Promise((run) => setTimeout(run));

class World {
  now = 0;
  /** What has happened, to show when a run fails. */
  trace = [];
  #state;
  #timers = new Set();

  constructor(seed) {
    this.#state = Math.imul(seed, 0x9e3779b1);
    globalThis.setTimeout = (run, delay = 0) => {
      const timer = { at: this.now + Math.max(delay, 0.001), run };
      this.#timers.add(timer);
      return timer;
    };
    globalThis.clearTimeout = (timer) => this.#timers.delete(timer);
    performance.now = () => this.now;
  }

  /** Mulberry32. */
  random() {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let bits = Math.imul(this.#state ^ (this.#state >>> 15), 1 | this.#state);
    bits = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits;
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }

  below = (limit) => Math.floor(this.random() * limit);
  chance = (probability) => this.random() < probability;
  pick = (choices) => choices[this.below(choices.length)];
  shuffled = (items) =>
    items
      .map((item) => [this.random(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  bytes = (length) => Buffer.from(Array.from({ length }, () => this.below(256)));
  sleep = (delay) => new Promise((wake) => setTimeout(wake, delay));

  note(...words) {
    this.trace.push(`${this.now.toFixed(1)} ${words.join(' ')}`);
  }

  get date() {
    return EPOCH + Math.floor(this.now);
  }

  /** Moves time on, whenever nothing else is left to do, until the work has settled. */
  async run(work) {
    let isOver = false;
    const result = work().finally(() => {
      isOver = true;
    });
    result.catch(() => {});
    for (let steps = 0; await realTurn().then(() => !isOver); steps++) {
      if (steps === MAX_STEPS) throw new Error('a call goes on for ever');
      let next;
      for (const timer of this.#timers) if (!next || timer.at < next.at) next = timer;
      if (!next) throw new Error('nothing is left to happen, and a call has not settled');
      this.#timers.delete(next);
      this.now = next.at;
      next.run();
    }
    return result;
  }
}

/** Loads the store afresh for each simulated process, with these [file, text, replacement] applied. */
function loaderWith(edits) {
  const compiled = new Map();
  const compile = (file) => {
    let source = readFileSync(file, 'utf8');
    for (const [, text, replacement] of edits.filter(
      ([name]) => join(DIST, 'store', name) === file,
    )) {
      if (!source.includes(text)) throw new Error(`${file} no longer holds ${text}`);
      source = source.replace(text, replacement);
    }
    const run = compileFunction(source, ['exports', 'require', 'Date'], { filename: file });
    return compiled.set(file, { run, require: createRequire(file), paths: new Map() }).get(file);
  };

  return (world, now) => {
    const clock = Object.assign(class extends Date {}, { now });
    const replaced = {
      'node:crypto': { createHash: crypto.createHash, randomBytes: world.bytes },
      'node:timers/promises': { setTimeout: world.sleep },
    };
    const modules = new Map();
    const load = (file) => {
      if (modules.has(file)) return modules.get(file);
      const { run, require, paths } = compiled.get(file) ?? compile(file);
      const resolve = (name) => {
        if (!name.startsWith('.')) return replaced[name] ?? require(name);
        const path = paths.get(name) ?? paths.set(name, require.resolve(name)).get(name);
        return /^(store|shards)/.test(relative(DIST, path)) ? load(path) : require(path);
      };
      run(modules.set(file, {}).get(file), resolve, clock);
      return modules.get(file);
    };
    // One id at a time, so that the seed alone decides each.
    const { IdSource, idAt } = load(join(DIST, 'shards', 'format', 'ids.js'));
    IdSource.prototype.next = () => idAt(world.bytes(16), 0);
    return load(join(DIST, 'store', 'store.js'));
  };
}

module.exports = { DECADES, HOUR, World, loaderWith };
