// Faults that would end the process, so each runs in one of its own.
import { describe, expect, test } from 'vitest';
import { runChild } from '../support/children';
import { ENGINES } from '../support/engines';

describe.each(ENGINES)('during asynchronous work on %s', (engine) => {
  test.each(['transfer', 'shrink'])(
    '%s of a buffer gives a rejection or the right result',
    (action) => {
      const {
        right = 0,
        ERR_INVALID_BLOCKS: rejected,
        ...others
      } = runChild('memory-taken-away.cjs', [engine, action]).report;
      expect(others).toEqual({});
      expect(right + rejected).toBe(18);
      // A call cannot have finished in the turn that started it.
      expect(rejected).toBeGreaterThanOrEqual(6);
    },
  );

  test('dropping a buffer gives the right result', () => {
    expect(runChild('memory-taken-away.cjs', [engine, 'drop']).report).toEqual({ right: 18 });
  });
});

test('the process outlives 200 workers that are terminated in mid-call', () => {
  expect(runChild('worker-teardown.cjs').report).toEqual({ terminated: 200, stillWorks: true });
});

test('damaged programs are refused, or stay within their blocks', () => {
  const { outcomes, guardsIntact } = runChild('fuzz-programs.cjs').report;
  expect(Object.keys(outcomes).sort()).toEqual(['ERR_NATIVE_REFUSAL', 'ran']);
  expect(Math.min(outcomes.ran, outcomes.ERR_NATIVE_REFUSAL)).toBeGreaterThan(1000);
  expect(guardsIntact).toBe(true);
});

test.each(['native', 'fallback'])(
  'a transfer is noticed by optimised code too, on the %s engine',
  (engine) => {
    expect(runChild('stale-length.cjs', [engine]).report).toEqual({
      rebuild: 'ERR_INVALID_BLOCKS',
      verify: 'ERR_INVALID_BLOCKS',
    });
  },
);
