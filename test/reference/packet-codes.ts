// The two-parity codes that are stated packet by packet.
import { type Definition, singleRow } from './code';
import { bit, upTo } from './gf2';
import { packets } from './layouts';

/** Whether a packet of a data disk, or of P, goes into a packet of Q. */
type Feeds = (disk: number, packet: number, packetOfQ: number) => boolean;

function withPAndQ(data: number, w: number, packetSize: number | undefined, feeds: Feeds) {
  const column = (disk: number, packet: number): bigint =>
    disk === data + 1
      ? bit(w + packet)
      : upTo(w).reduce((sum, q) => (feeds(disk, packet, q) ? sum | bit(w + q) : sum), bit(packet));
  return {
    ...singleRow(data, 2),
    layout: packets(w, packetSize),
    columns: (disk: number) => upTo(w).map((packet) => column(disk, packet)),
  };
}

export type BinaryMatrices = readonly (readonly (readonly number[])[])[];

export function cone(matrices: BinaryMatrices, packetSize?: number): Definition {
  const feeds: Feeds = (disk, c, r) => matrices[disk]?.[r][c] === 1;
  return withPAndQ(matrices.length, matrices[0].length, packetSize, feeds);
}

/** a[i][p] is the XOR of a[(i + k) mod p][k], where row i is packet i - 1 and P is column p - 1. */
export function rotary(p: number, data: number, packetSize?: number): Definition {
  return withPAndQ(data, p - 1, packetSize, (disk, packet, q) => {
    const [i, k] = [q + 1, disk === data ? p - 1 : disk];
    return (i + k) % p === packet + 1;
  });
}

/** Q's packet d is the XOR of every a[i][k] with (i + k) mod p = d. */
export function rdp(p: number, data: number, packetSize?: number): Definition {
  const feeds: Feeds = (disk, i, d) => (i + (disk === data ? p - 1 : disk)) % p === d;
  return withPAndQ(data, p - 1, packetSize, feeds);
}
