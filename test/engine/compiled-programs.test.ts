import { test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { expectEncodes, referenceStripe } from '../support/stripes';

test('a codec still works after other codecs have pushed its programs out of native memory', () => {
  const [old, other]: Spec[] = [
    { code: 'raid6', data: 3 },
    { code: 'raid5', data: 4 },
  ];
  const [oldStripe, otherStripe] = [referenceStripe(old, 9), referenceStripe(other, 9)];
  const codec = createCodec(old, { engine: 'native' });
  expectEncodes(codec, oldStripe);
  // Its handle is then reused, so running it unawares would compute the other code.
  for (let count = 0; count < 5000; count++) expectEncodes(createCodec(other), otherStripe);
  expectEncodes(codec, oldStripe);
});
