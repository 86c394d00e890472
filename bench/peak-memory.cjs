// Preloaded into a process, to print its peak resident memory in bytes as it ends.
const { readFileSync, writeSync } = require('node:fs');

// Linux carries maxRSS over from the parent across exec, but counts VmHWM afresh.
function peakKibibytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

process.on('exit', () => writeSync(1, String(1024 * peakKibibytes())));
