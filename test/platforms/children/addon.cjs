// The installed package's addon, which its exports do not offer.
const { dirname, join } = require('node:path');

module.exports = require(
  join(dirname(require.resolve('shardwright')), 'engine', 'loader.js'),
).requireAddon();
