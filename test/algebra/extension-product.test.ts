import { expect, test } from 'vitest';
import { ExtensionField } from '../../lib/algebra/extension-field';
import { extensionProduct } from '../../lib/algebra/extension-product';
import type { Step } from '../../lib/algebra/steps';
import { gf256 } from '../../lib/algebra/word-ring';
import { jsKernel } from '../../lib/engine/fallback/js-kernel';
import { ProgramBuilder } from '../../lib/planner/program';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';

const [INPUTS, OUTPUTS] = [26, 13];

test.each([2, 3, 4, 5, 7, 10, 15])('degree %i gives the field’s product, in fewer', (degree) => {
  const field = new ExtensionField(degree);
  const random = new Random(degree);
  const element = () => Uint16Array.from(random.bytes(degree));
  const matrix = upTo(OUTPUTS).map(() => upTo(INPUTS).map(element));
  const cells = upTo(INPUTS + OUTPUTS).map((block) =>
    upTo(degree).map((at) => block * degree + at),
  );
  const builder = new ProgramBuilder({ ring: gf256, packets: degree }, cells.length);
  const steps = extensionProduct(field, matrix, cells.slice(0, INPUTS), cells.slice(INPUTS), () =>
    builder.newTemporary(),
  ) as Step[];

  const blocks = cells.map(() => random.bytes(degree));
  jsKernel.load(builder.build(steps))({ blocks, length: degree, packetSize: 1 });
  const expected = matrix.map((row) =>
    row.reduce(
      (sum, entry, at) =>
        field.addProduct(sum, field.columnsOf(entry), Uint16Array.from(blocks[at])),
      new Uint16Array(degree),
    ),
  );
  expect(blocks.slice(INPUTS).map(String)).toEqual(expected.map(String));

  const products = steps.map((step) =>
    step.kind === 'dot' ? step.inputs.length * step.outputs.length : 0,
  );
  expect(products.reduce((a, b) => a + b)).toBeLessThan(0.85 * INPUTS * OUTPUTS * degree ** 2);
});
