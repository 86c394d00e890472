import { createCodec } from 'shardwright';
import roundTrip from './round-trip.cjs';

roundTrip(createCodec).then(console.log);
