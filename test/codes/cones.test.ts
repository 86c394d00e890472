import { expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { ENGINES } from '../support/engines';
import { choose, upTo } from '../support/patterns';
import { expectRefusal } from '../support/refusals';
import { fieldCone, titled } from '../support/specs';
import { expectRebuilds, referenceStripe } from '../support/stripes';

test.each(
  titled<Spec>([
    { code: 'cyclic', data: 33 },
    { code: 'cyclic', order: 11, data: 21, packetSize: 1 },
    { code: 'cone', matrices: fieldCone(upTo(16).slice(1)), packetSize: 1 },
  ]),
)('at full width, any two disks are rebuilt: %s', (_, spec) => {
  const stripe = referenceStripe(spec, 20);
  for (const engine of ENGINES) {
    const codec = createCodec(spec, { engine });
    for (const lost of choose(upTo(codec.disks), 2)) expectRebuilds(codec, stripe, lost);
  }
});

test.each([3, 7, 31, 73, 127])('order %i cannot be extended, and says why', (order) => {
  const spec = { code: 'cyclic', order, packetSize: 1 } as const;
  expect(createCodec({ ...spec, data: order }).disks).toBe(order + 2);
  expectRefusal(
    () => createCodec({ ...spec, data: order + 1 }),
    'ERR_INVALID_SPEC',
    new RegExp(`data must be at most ${order}.*cannot be extended.*common factor`),
  );
});

test.each([
  [5, 9],
  [17, 33],
  [257, 513],
])('order %i takes no more than %i data disks', (order, most) => {
  const spec = { code: 'cyclic', order, data: most + 1 } as const;
  expectRefusal(() => createCodec(spec), 'ERR_INVALID_SPEC', `data must be at most ${most}`);
});

test.each([257, 513])(
  "two of Z257's %i data disks cost at most twice its encoding's XORs",
  (data) => {
    const codec = createCodec({ code: 'cyclic', order: 257, data, packetSize: 1 });
    const encoding = codec.plan(codec.parityBlocks).xors;
    expect(encoding).toBeGreaterThanOrEqual(2 * (data - 1) * 256);
    expect(encoding).toBeLessThan(3 * data * 256);
    // Both plain, one of each kind, and both from the extension.
    const pairs =
      data === 257
        ? [
            [0, 1],
            [100, 256],
          ]
        : [
            [3, 200],
            [77, 400],
            [300, 512],
          ];
    for (const lost of pairs) {
      expect(codec.plan(lost).xors, `losing ${lost}`).toBeLessThanOrEqual(2 * encoding);
    }
  },
);

const IDENTITY = [
  [1, 0],
  [0, 1],
];

test.each([
  [fieldCone([1, 2, 3, 2]), 'matrices[1] + matrices[3] is singular'],
  [
    [
      IDENTITY,
      [
        [1, 1],
        [0, 1],
      ],
    ],
    'matrices[0] + matrices[1] is singular',
  ],
  [
    [
      IDENTITY,
      [
        [1, 1],
        [1, 1],
      ],
    ],
    'matrices[1] is singular',
  ],
  [[IDENTITY, [[1]]], 'matrices[1] must'],
  [
    [
      [
        [1, 0],
        [0, 2],
      ],
    ],
    'matrices[0][1][1] must',
  ],
  [[], 'matrices must'],
])('what is not a cone is refused, naming the culprits: %#', (matrices, message) => {
  expectRefusal(
    () => createCodec({ code: 'cone', matrices, packetSize: 1 }),
    'ERR_INVALID_SPEC',
    message,
  );
});
