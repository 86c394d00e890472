import { expect, test } from 'vitest';
import { ExtensionField } from '../../lib/algebra/extension-field';
import { ExtensionField as ReferenceField } from '../reference/extension-field';
import { Random } from '../support/random';

test.each([1, 2, 3, 4, 5, 6, 8, 10, 15])('GF(256^%i) is the field of the reference', (degree) => {
  const [field, reference] = [new ExtensionField(degree), new ReferenceField(degree)];
  const random = new Random(degree);
  for (let run = 0; run < 10; run++) {
    const [a, b] = [random.bytes(degree), random.bytes(degree)];
    const [wideA, wideB] = [Uint16Array.from(a), Uint16Array.from(b)];
    expect([...field.multiply(wideA, wideB)]).toEqual([...reference.multiply(a, b)]);
    expect([...field.frobenius(wideA)]).toEqual([...reference.power(a, 256n)]);
    expect([...field.invert(wideA)]).toEqual([...reference.invert(a)]);
    expect(field.norm(wideA)).toBe(reference.norm(a));
  }
});
