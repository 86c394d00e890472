import { createCodec } from 'shardwright';
import roundTrip from './round-trip.cjs';

roundTrip(createCodec)
  .catch(String)
  .then((report) => {
    document.body.textContent = report;
  });
