// Counts the programs that the addon runs, and the readings of the clock, at each stage.
const counts = { runs: 0, clock: 0 };

const counted =
  (counter, call) =>
  (...args) => {
    counts[counter]++;
    return call(...args);
  };
performance.now = counted('clock', performance.now.bind(performance));
const { dlopen } = process;
process.dlopen = (module, ...rest) => {
  dlopen(module, ...rest);
  for (const name of [
    'runStrided',
    'runSpread',
    'runList',
    'startRun',
    'runSpreadBatch',
    'runBatch',
    'startBatch',
  ]) {
    module.exports[name] = counted('runs', module.exports[name]);
  }
};

const { createCodec, selectKernels } = require('../../../dist');
const imported = { ...counts };
createCodec({ code: 'raid6', data: 4 }).split(Buffer.from('some bytes'));
const encoded = { ...counts };
selectKernels({ milliseconds: 1 });
console.log(JSON.stringify({ imported, encoded, raced: counts }));
