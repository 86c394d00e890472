const REFLECTED_POLYNOMIALS = { 32: 0x82f63b78n, 64: 0x9a6c9329ac4bc9b5n };

/** CRC-32C or CRC-64/NVME, a bit at a time. Entry n is the checksum of the first n bytes. */
export function crcOfPrefixes(bits: 32 | 64, bytes: Uint8Array): bigint[] {
  const ones = (1n << BigInt(bits)) - 1n;
  const sums = [0n];
  let register = ones;
  for (const byte of bytes) {
    register ^= BigInt(byte);
    for (let shift = 0; shift < 8; shift++) {
      register = (register >> 1n) ^ (register & 1n ? REFLECTED_POLYNOMIALS[bits] : 0n);
    }
    sums.push(register ^ ones);
  }
  return sums;
}
