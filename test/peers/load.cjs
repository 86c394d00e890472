// Loads the real npm packages for tests and benchmarks. scripts/install-peers.mjs installs them.

const PEERS = {
  ronomon: '@ronomon/reed-solomon',
  subspace: '@subspace/reed-solomon-erasure.wasm',
  digitaldefiance: '@digitaldefiance/reed-solomon-erasure.wasm',
};

/**
 * Returns the exports of a peer, named by its key in PEERS. If it does not load, this prints why
 * and returns undefined; with the variable CI set, it throws.
 */
function loadPeer(key) {
  if (!Object.hasOwn(PEERS, key)) throw new Error(`there is no peer named ${key}`);
  try {
    return require(PEERS[key]);
  } catch (cause) {
    const reason = cause.message.split('\n')[0];
    const message = `${PEERS[key]} did not load (${reason}); run "node scripts/install-peers.mjs"`;
    if (process.env.CI) throw new Error(message, { cause });
    process.stderr.write(`Skipping a peer: ${message}\n`);
    return undefined;
  }
}

module.exports = { PEERS, loadPeer };
