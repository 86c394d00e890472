import { createCipheriv } from 'node:crypto';
import { expect } from 'vitest';

/** Seeded bytes, fast enough for many megabytes. */
export function bytesOf(length: number, seed = 0): Buffer {
  const key = Buffer.alloc(16);
  key.writeUInt32LE(seed);
  return createCipheriv('aes-128-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

export async function* chunksOf(bytes: Uint8Array, size = 65_536): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += size) yield Buffer.from(bytes.subarray(at, at + size));
}

export async function all<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const found: Item[] = [];
  for await (const item of items) found.push(item);
  return found;
}

/** `toEqual` takes seconds over a megabyte. */
export function expectBytes(actual: Uint8Array, expected: Uint8Array, message?: string): void {
  expect(actual.length, message).toBe(expected.length);
  expect(Buffer.compare(actual, expected), message).toBe(0);
}

/** A promise that the test resolves. */
export function gate(): { opened: Promise<void>; open(): void } {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}
