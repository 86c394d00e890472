import { beforeAll, expect, test } from 'vitest';
import { createCodec, type KernelTable, kernels, selectKernels } from '../../lib';
import {
  choicesFrom,
  currentChoices,
  defaultChoices,
  runnableKernels,
  STEP_CLASSES,
} from '../../lib/engine/selection';
import { addon } from '../support/engines';
import { expectRefusal } from '../support/refusals';
import { STEP_KINDS } from '../support/specs';
import { expectEncodes, expectRebuilds, referenceStripe } from '../support/stripes';

const names = kernels().map(({ name }) => name);
const jobs = STEP_KINDS.map(([, spec, lost]) => ({
  codec: createCodec(spec),
  stripe: referenceStripe(spec, 333),
  lost,
}));

function expectSameBytes(): void {
  for (const { codec, stripe, lost } of jobs) {
    expectEncodes(codec, stripe);
    expectRebuilds(codec, stripe, lost);
  }
}

let table: KernelTable;

beforeAll(() => {
  expectSameBytes();
  table = selectKernels({ milliseconds: 20 });
});

test('a race times every kernel, installs the fastest, and changes no byte', () => {
  expect(table.kernels).toEqual(names);
  for (const step of STEP_CLASSES) {
    const speeds = table.speeds.filter((speed) => speed.step === step && speed.size === 'small');
    expect(speeds.map(({ kernel }) => kernel)).toEqual(names);
    const winner = speeds.find(({ kernel }) => kernel === table.winners?.[step].small);
    expect(winner?.megabytesPerSecond).toBe(Math.max(...speeds.map((s) => s.megabytesPerSecond)));
  }
  expect(table.rebuilds.map(({ step, lost }) => `${step} ${lost}`)).toEqual(
    ['raid6', 'z17'].flatMap((step) => ['data+data', 'data+P', 'P+Q'].map((l) => `${step} ${l}`)),
  );
  expect(currentChoices(addon)).toEqual(table.winners);
  expectSameBytes();
});

test('on larger stripes, only a lead of a tenth displaces the default', () => {
  const untimed = defaultChoices(runnableKernels(addon));
  for (const step of STEP_CLASSES) {
    for (const size of ['medium', 'large'] as const) {
      const speeds = table.speeds.filter((speed) => speed.step === step && speed.size === size);
      const speedOf = (name?: string) =>
        speeds.find(({ kernel }) => kernel === name)?.megabytesPerSecond as number;
      const best = Math.max(...speeds.map((speed) => speed.megabytesPerSecond));
      const holder = speedOf(untimed[step][size]);
      expect(speedOf(table.winners?.[step][size])).toBe(best < 1.1 * holder ? holder : best);
    }
  }
});

test.each([['kernels.json'], ['{"winners":{}}'], [5], [[]]])('refuses to reuse %j', (reuse) => {
  expectRefusal(() => selectKernels({ reuse } as never), 'ERR_INVALID_ARGUMENT', 'reuse');
});

test('a saved table is installed without a race, and changes no byte', () => {
  let turn = 0;
  const winners = choicesFrom(() => names[turn++ % names.length]);
  const saved = JSON.parse(JSON.stringify({ ...table, winners }));
  expect(selectKernels({ reuse: saved })).toEqual({ ...table, winners });
  expect(currentChoices(addon)).toEqual(winners);
  expectSameBytes();
});

test.each([
  ['from another CPU', { kernels: ['int64x1'] }],
  ['without its timings', { speeds: undefined }],
  ['that names an unknown kernel', { winners: choicesFrom(() => 'mmxx1') }],
])('a table %s is raced anew', (_, change) => {
  const fresh = selectKernels({ milliseconds: 1, reuse: { ...table, speeds: [], ...change } });
  expect(fresh.kernels).toEqual(names);
  expect(fresh.speeds.length).toBeGreaterThan(0);
  expectSameBytes();
});

test.each([{ milliseconds: 0 }, { milliseconds: '5' }, { millisecond: 5 }])(
  'refuses %j',
  (options) => {
    expectRefusal(() => selectKernels(options as never), 'ERR_INVALID_ARGUMENT', 'millisecond');
  },
);
