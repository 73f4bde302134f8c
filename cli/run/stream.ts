import { handlerOf, type Subscription, Withdrawn } from '../../functions/subscriptions.js';
import type { SourceRecord } from '../../shared/record.js';
import type { Delivery } from '../transports/transport.js';
import { type Backlog, recordsOf } from './backlog.js';
import type { Run } from './run.js';

const LONGEST_MS = 5000;

/** A record without its bytes, which would keep a whole fetch in memory. */
function placeOf(record: SourceRecord): SourceRecord {
  return { ...record, key: null, value: null, headers: [] };
}

/**
 * Hands one large batch to the sink piece by piece, as it arrives, and gives the deliveries' last records, to commit.
 * Nothing else is kept, so after a failure the source must be read again.
 */
export async function streamBatch(
  run: Run,
  subscription: Subscription,
  backlog: Backlog,
  mostRecords: number,
): Promise<Delivery[]> {
  const ends: Delivery[] = [];
  const endsAt = performance.now() + LONGEST_MS;
  let count = 0;
  async function* pieces(): AsyncIterable<readonly SourceRecord[]> {
    while (count < mostRecords && performance.now() < endsAt) {
      const deliveries = await backlog.takeMore(ends[0]?.claim);
      if (!deliveries) break;
      for (const delivery of deliveries) ends.push({ ...delivery, records: delivery.records.slice(-1).map(placeOf) });
      const records = recordsOf(deliveries);
      count += records.length;
      yield records;
    }
    // Writing now would only get in the way of the partitions' next owner.
    if (ends[0]?.claim?.lost) throw new Withdrawn();
  }
  try {
    const result = await handlerOf(run.context, subscription)(pieces());
    if (count > 0) run.tally.addBatch(subscription, count, result);
    return ends;
  } catch (error) {
    if (error instanceof Withdrawn) return [];
    throw error;
  }
}
