import { expect, test } from 'vitest';
import { openWithMirror } from '../../../cli/search/open-table.js';
import { Reindex } from '../../../functions/search/rebuild/reindex.js';
import { verifyIndex } from '../../../functions/search/rebuild/verify.js';
import { handlerOf, subscriptionsOf } from '../../../functions/subscriptions.js';
import { CAPTURES, captureRecords, inBatches } from '../../support/captures.js';
import { testContext } from '../../support/context.js';

test.for(CAPTURES)('the index of %s equals its mirror, before and after a reindex', async (name) => {
  const { context, config } = await testContext('tables: { rows: { lake: {}, search: {} } }');
  for (const subscription of subscriptionsOf(config.tables.values())) {
    for (const batch of inBatches(captureRecords(name), subscription.sink.name === 'lake' ? 1000 : 7)) {
      expect((await handlerOf(context, subscription)(batch)).deadLetters).toEqual([]);
    }
  }
  const [owner, openMirror] = await openWithMirror(context, 'rows');
  const { different, ...before } = await verifyIndex(owner, openMirror);
  expect(before).toMatchObject({ missing: [], extra: [], newerThanMirror: 0 });
  expect(before.rows).toBeGreaterThan(0);
  // Dropping a column sends no event, so rows that have not changed since still have it.
  const dropped = name === 'postgres-evolving' ? ['nickname'] : [];
  expect([...new Set(different.flatMap(({ properties }) => properties))]).toEqual(dropped);
  await new Reindex(owner, openMirror).run();
  expect(await verifyIndex(owner, openMirror)).toEqual({ ...before, different: [] });
});
