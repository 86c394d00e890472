const { createCodec } = require('shardwright');

require('./round-trip.cjs')(createCodec).then(console.log);
