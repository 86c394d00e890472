// status: what each disk is, as an operator wants to see it.
import { messageOf } from '../../errors';
import type { DiskArray } from '../array/disk-array';
import type { StoreStatus } from '../types';
import { refusal } from './membership';

export async function statusOf(
  array: DiskArray,
  signal: AbortSignal | undefined,
): Promise<StoreStatus> {
  const listening = array.forUpkeep(signal);
  const membership = await array.identity.check(listening);
  const { answers } = await array.askAll({
    ...listening,
    operation: 'freeBytes',
    disks: [...membership.members, ...membership.withState('blank')],
    ask: async (disk, _, signal) => ({
      isWritable: await disk.isWritable?.({ signal }),
      freeBytes: await disk.freeBytes?.({ signal }),
    }),
    enough: 0,
  });
  return {
    id: membership.id ?? null,
    disks: membership.views.map(({ state, error, latency }, disk) => {
      const { isWritable = !array.health[disk].refusesWrites, freeBytes } = answers.get(disk) ?? {};
      const isReadOnly = state === 'ok' && !isWritable;
      const cause = isReadOnly ? refusal(disk, 'readOnly') : error;
      const isStale = (): boolean => membership.hasMissedWrite(disk) || membership.isSuspect(disk);
      return {
        disk,
        state: isReadOnly ? 'read-only' : state,
        reason: state === 'ok' && !isReadOnly ? null : messageOf(cause),
        needsRepair: state === 'ok' && (!membership.isInSync(disk) || isStale()),
        latency: latency ?? null,
        freeBytes: freeBytes ?? null,
      };
    }),
  };
}
