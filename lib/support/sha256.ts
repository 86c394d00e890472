// SHA-256 of FIPS 180-4, for hosts whose own is only asynchronous.

let constants: { initial: Int32Array; rounds: Int32Array } | undefined;
const schedule = /* @__PURE__ */ new Int32Array(64);

/** The first 32 bits of the fractions of the primes' square roots, and of their cube roots. */
function makeConstants(): NonNullable<typeof constants> {
  const primes: number[] = [];
  for (let value = 2; primes.length < 64; value++)
    if (primes.every((prime) => value % prime !== 0)) primes.push(value);
  const fraction = (root: number): number => (root % 1) * 2 ** 32;
  return {
    initial: Int32Array.from(primes.slice(0, 8), (prime) => fraction(Math.sqrt(prime))),
    rounds: Int32Array.from(primes, (prime) => fraction(Math.cbrt(prime))),
  };
}

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));

function compress(state: Int32Array, rounds: Int32Array, bytes: Uint8Array, start: number): void {
  for (let t = 0, at = start; t < 16; t++, at += 4)
    schedule[t] = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
  for (let t = 16; t < 64; t++) {
    const far = schedule[t - 15];
    const near = schedule[t - 2];
    const sigma0 = rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3);
    const sigma1 = rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10);
    schedule[t] = schedule[t - 16] + sigma0 + schedule[t - 7] + sigma1;
  }
  let { 0: a, 1: b, 2: c, 3: d, 4: e, 5: f, 6: g, 7: h } = state;
  for (let t = 0; t < 64; t++) {
    const choice = (e & f) ^ (~e & g);
    const majority = (a & b) ^ (a & c) ^ (b & c);
    const first =
      (h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + choice + rounds[t] + schedule[t]) | 0;
    const second = ((rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + majority) | 0;
    h = g;
    g = f;
    f = e;
    e = (d + first) | 0;
    d = c;
    c = b;
    b = a;
    a = (first + second) | 0;
  }
  const sums = [a, b, c, d, e, f, g, h];
  for (let at = 0; at < 8; at++) state[at] += sums[at];
}

export function sha256(bytes: Uint8Array): Uint8Array {
  constants ??= makeConstants();
  const state = constants.initial.slice();
  const whole = bytes.length - (bytes.length % 64);
  for (let at = 0; at < whole; at += 64) compress(state, constants.rounds, bytes, at);
  // The rest, a one bit, zeros, and the length in bits as the last 8 bytes.
  const tail = new Uint8Array(bytes.length - whole < 56 ? 64 : 128);
  tail.set(bytes.subarray(whole));
  tail[bytes.length - whole] = 0x80;
  for (let at = tail.length - 1, bits = 8 * bytes.length; bits >= 1; at--, bits /= 256)
    tail[at] = bits;
  for (let at = 0; at < tail.length; at += 64) compress(state, constants.rounds, tail, at);
  return tail.subarray(0, 32).map((_, at) => state[at >> 2] >> (24 - 8 * (at % 4)));
}
