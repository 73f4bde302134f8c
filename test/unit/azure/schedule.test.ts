import fc from 'fast-check';
import { expect, it } from 'vitest';
import { scheduleOf } from '../../../functions/triggers/schedule.js';

it.each([
  [0.5, '*/1 * * * * *'],
  [10, '*/10 * * * * *'],
  [45, '*/30 * * * * *'],
  [60, '0 */1 * * * *'],
  [420, '0 */6 * * * *'],
  [3600, '0 0 */1 * * *'],
  [5 * 3600, '0 0 */4 * * *'],
  [7 * 86_400, '0 0 0 * * *'],
])('a job that is due every %d s runs at %s', (seconds, schedule) => {
  expect(scheduleOf(seconds)).toBe(schedule);
});

it('every schedule ticks evenly, at least as often as asked and less than twice as often', () => {
  const seconds = fc.oneof(
    fc.integer({ min: 1, max: 120 }),
    fc.integer({ min: 1, max: 7200 }),
    fc.integer({ min: 1, max: 86_399 }),
  );
  fc.assert(
    fc.property(seconds, (asked) => {
      const fields = scheduleOf(asked).split(' ');
      const at = fields.findIndex((field) => field.startsWith('*/'));
      const interval = Number(fields[at].slice(2)) * [1, 60, 3600][at];
      expect([60, 3600, 86_400][at] % interval).toBe(0);
      expect(interval).toBeLessThanOrEqual(asked);
      expect(interval * 2).toBeGreaterThan(asked);
    }),
  );
});
