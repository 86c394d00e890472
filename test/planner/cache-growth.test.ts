import { expect, test } from 'vitest';
import { runChild } from '../support/children';

test('memory levels off over 200,000 loss patterns of 40+20', () => {
  const { report } = runChild('many-patterns.cjs');
  expect(report.intact).toBe(true);
  // Keeping every plan would add hundreds of megabytes to each.
  expect(report.end.heapUsed - report.warm.heapUsed).toBeLessThan(20e6);
  expect(report.end.rss - report.warm.rss).toBeLessThan(80e6);
});
