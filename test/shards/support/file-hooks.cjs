// Puts a hook around every operation of node:fs/promises that the shard code uses.
const promises = require('node:fs/promises');
const { syncBuiltinESMExports } = require('node:module');

const FUNCTIONS = 'open rename unlink mkdir lstat stat readdir realpath'.split(' ');
const METHODS = 'readv writev sync close stat utimes chown chmod'.split(' ');

/** `hook({ name, path, args }, proceed)` stands in for each call. Returns what undoes this. */
exports.hookFiles = (hook) => {
  const originals = Object.fromEntries(FUNCTIONS.map((name) => [name, promises[name]]));
  const around =
    (name, call, path) =>
    async (...args) =>
      hook({ name, path: path ?? String(args[0]), args }, (other = args) => call(...other));
  const open = async (...args) => {
    const handle = await originals.open(...args);
    for (const name of METHODS)
      handle[name] = around(name, handle[name].bind(handle), String(args[0]));
    return handle;
  };
  for (const name of FUNCTIONS)
    promises[name] = around(name, name === 'open' ? open : originals[name]);
  syncBuiltinESMExports();
  return () => {
    Object.assign(promises, originals);
    syncBuiltinESMExports();
  };
};
