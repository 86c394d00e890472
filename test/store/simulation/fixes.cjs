// For each kind of fault, the edits to dist/store that take its fix out: [file, text, replacement].

const FIXES = {
  'foreign-disks': [
    [
      'membership/identity.js',
      'kinship.groupOf(disk) === group',
      '(isInUse(answers.get(disk)) || kinship.groupOf(disk) === group)',
    ],
  ],
  'unmounted-disks': [
    ['membership/join.js', 'quorums.mayAdmit(membership.inSync)', 'true'],
    ['membership/join.js', 'members.length < (adoptsAll ? 1 : quorums.witnesses)', 'false'],
    ['membership/membership.js', "state === 'ok' && !isBackfilling && !isBehind", "state === 'ok'"],
  ],
  'doubled-disks': [['membership/identity.js', 'originals.set(disk, owner);', ';']],
  'returning-disks': [['membership/identity.js', 'markers.epoch < epoch - 1', 'false']],
  'restored-disks': [['quorum.js', 'lacking === 0', 'true']],
  'missed-writes': [
    ['membership/missed-writes.js', 'takers.length === array.all.length &&', 'true ||'],
  ],
  'full-disks': [
    ['write/delete.js', 'full.length > 0 &&', 'false &&'],
    ['write/commit.js', '&& !record.content', '&& false'],
  ],
  'bad-folders': [['versions/walk.js', 'onUnreadable,', '']],
  pauses: [['repair/latest.js', 'array.pauses === pauses', 'true']],
  'hung-disks': [['array/health.js', 'size < MAX_CALLS_WHEN_STUCK ||', 'true ||']],
  'open-file-limit': [['array/failures.js', "['EMFILE', 'ENFILE', 'ENOMEM']", '[]']],
  'verify-beside-put': [
    ['repair/latest.js', 'isRefilled ||', "mode !== 'repair' || isRefilled ||"],
  ],
  'deleted-keys': [['repair/tombstones.js', 'isOnlyTrace && tombstone', 'false && tombstone']],
  clocks: [
    ['versions/clock.js', 'isPast(latestTime) ? latestTime : 0', '0'],
    ['versions/clock.js', 'latestByFolder.get(folder) ?? 0', '0'],
  ],
};

module.exports = { FIXES };
