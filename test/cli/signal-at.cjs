// A preload that sends its own process SIGNAL at file operation number SIGNAL_AT, or SIGNAL_DELAY
// milliseconds after it. By default only operations that change the disk are counted.
const { hookFiles } = require('../shards/support/file-hooks.cjs');

const { SIGNAL = 'SIGKILL', SIGNAL_AT, SIGNAL_ON, SIGNAL_DELAY } = process.env;
const CHANGES = ['mkdir', 'writev', 'utimes', 'sync', 'rename', 'unlink'];
let count = 0;

hookFiles(({ name, args }, proceed) => {
  const isCounted = SIGNAL_ON ? name === SIGNAL_ON : CHANGES.includes(name) || args[1] === 'wx';
  if (isCounted && count++ === Number(SIGNAL_AT)) {
    const send = () => process.kill(process.pid, SIGNAL);
    if (SIGNAL_DELAY) setTimeout(send, Number(SIGNAL_DELAY)).unref();
    else send();
  }
  return proceed();
});
