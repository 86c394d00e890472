// A preload that fails file operation FAIL_ON with FAIL_CODE, wherever the path matches FAIL_PATH.
// The first FAIL_AFTER of those on each path are let through.
const { constants } = require('node:os');
const { hookFiles } = require('../shards/support/file-hooks.cjs');

const { FAIL_ON, FAIL_CODE, FAIL_PATH, FAIL_AFTER = 0 } = process.env;
const counts = new Map();

hookFiles(({ name, path, args }, proceed) => {
  const target = name === 'rename' ? String(args[1]) : path;
  if (name !== FAIL_ON || !new RegExp(FAIL_PATH).test(target)) return proceed();
  counts.set(target, (counts.get(target) ?? 0) + 1);
  if (counts.get(target) <= Number(FAIL_AFTER)) return proceed();
  const errno = -constants.errno[FAIL_CODE];
  throw Object.assign(new Error(FAIL_CODE), { code: FAIL_CODE, errno });
});
