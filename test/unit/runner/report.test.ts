import { expect, test } from 'vitest';
import { formatProgress } from '../../../cli/run/report.js';
import { Tally } from '../../../cli/run/tally.js';
import { FanoutError } from '../../../shared/errors.js';

test('the progress line gives the rate since the last one, and the parts that have given up', () => {
  const tally = new Tally();
  const last = { ...tally.summary(), records: 1000, seconds: 5 };
  tally.failures.set('notes to search', new FanoutError('unauthorized', 'The key is refused.'));
  expect(formatProgress({ ...tally.summary(), records: 11_000, seconds: 10 }, last)).toBe(
    '11,000 records, 0 dead letters; 2,000 records a second. Stopped: notes to search: The key is refused.',
  );
});
