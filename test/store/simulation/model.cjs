// The plain map that the store is held to. Since calls overlap and some fail, a key may have one of
// several values at a time.
const assert = require('node:assert/strict');

const KEYS = ['a', 'b/c', 'd'.repeat(100)];

class Model {
  #clock = 0;
  #writes = new Map();

  tick() {
    return ++this.#clock;
  }

  #writesOf(key) {
    if (!this.#writes.has(key))
      this.#writes.set(key, [{ value: null, start: 0, end: 0, isAcknowledged: true }]);
    return this.#writes.get(key);
  }

  /** `value` is null for a deletion. Returns the function to call when the write has settled. */
  begin(key, value, writer) {
    const write = { value, writer, start: this.tick(), end: Infinity, isAcknowledged: false };
    this.#writesOf(key).push(write);
    return (isAcknowledged) => Object.assign(write, { end: this.tick(), isAcknowledged });
  }

  /** The values of these sizes that the key was ever given. */
  valuesOf(key, sizes) {
    const values = new Set(this.#writesOf(key).map(({ value }) => value));
    return [...values].filter((value) => sizes.includes(value?.length));
  }

  /** What a read that began at `start` may give. A write that failed may surface after any other process's. */
  allowed(key, start) {
    const writes = this.#writesOf(key);
    const finished = writes.filter(({ isAcknowledged, end }) => isAcknowledged && end < start);
    const supersedes = (later, write) =>
      write.end < later.start &&
      (write.isAcknowledged || (write.writer === later.writer && later.value !== null));
    return writes
      .filter((write) => !finished.some((later) => supersedes(later, write)))
      .map(({ value }) => value);
  }

  checkValue(key, start, found) {
    const isAllowed = this.allowed(key, start).some((value) =>
      value && found ? value.equals(found) : value === found,
    );
    assert.ok(
      isAllowed,
      `${key} was falsely read as ${found ? `${found.length} bytes` : 'absent'}`,
    );
  }

  checkSize(key, start, size) {
    const isAllowed = this.allowed(key, start).some((value) => value?.length === size);
    assert.ok(
      isAllowed,
      `${key} was falsely listed as ${size === undefined ? 'absent' : `${size} bytes`}`,
    );
  }
}

module.exports = { KEYS, Model };
