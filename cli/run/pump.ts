import { handlerOf, type Subscription } from '../../functions/subscriptions.js';
import type { Claim, Consumer, Delivery } from '../transports/transport.js';
import { Backlog, type BatchLimits, recordsOf } from './backlog.js';
import { giveUp, persist, type Run } from './run.js';
import { streamBatch } from './stream.js';

const MIB = 1024 * 1024;
/** The lake pays for each commit, and the other sinks for each row. */
const LAKE_BATCH: BatchLimits = { records: 50_000, bytes: 24 * MIB };
const OTHER_BATCH: BatchLimits = { records: 5000, bytes: 8 * MIB };
const STREAMED_PIECE: BatchLimits = { records: 500, bytes: 2 * MIB };
/** With more tables than this, batches shrink so that memory does not grow. */
const TABLES_AT_FULL_SIZE = 2;

export function partName({ table, sink }: Subscription): string {
  return `${table.name} to ${sink.name}`;
}

export function mayStream({ batchSize }: Run, { sink }: Subscription, consumer: Consumer): boolean {
  return sink.name === 'lake' && batchSize === undefined && consumer.commitsByOffset === true;
}

export function backlogFor({ context, batchSize }: Run, { sink }: Subscription, streams = false): Backlog {
  const { records, bytes } = streams ? STREAMED_PIECE : sink.name === 'lake' ? LAKE_BATCH : OTHER_BATCH;
  return new Backlog({
    records: batchSize ?? records,
    // A run may find more tables as it goes.
    get bytes(): number {
      return Math.max(MIB / 2, bytes * Math.min(1, TABLES_AT_FULL_SIZE / context.config.tables.size));
    },
  });
}

async function commit(batch: readonly Delivery[]): Promise<void> {
  const claims = new Set<Claim>(batch.flatMap(({ claim }) => claim ?? []));
  for (const claim of claims) {
    if (!claim.lost) await claim.commit(recordsOf(batch.filter((delivery) => delivery.claim === claim)));
  }
}

/** False when there is no next turn. A function of its own, so that no batch outlives its turn. */
async function handleNext(run: Run, subscription: Subscription, backlog: Backlog): Promise<boolean> {
  const batch = await backlog.take();
  if (!batch || run.signal.aborted) return false;
  // A failed write may lie over the new owner's rows, and only a retry puts that right. The lake's never does.
  const finishesLost = subscription.sink.name !== 'lake';
  const owned = (): Delivery[] => batch.filter(({ claim }) => finishesLost || !claim?.lost);
  const wanted = (): boolean => owned().length > 0;
  const part = partName(subscription);
  try {
    await persist(run, { part, wanted }, async () => {
      const records = recordsOf(owned());
      if (records.length === 0) return;
      run.tally.addBatch(subscription, records.length, await handlerOf(run.context, subscription)(records));
    });
  } catch (cause) {
    if (!wanted()) return true;
    giveUp(run, part, cause);
    return false;
  }
  await commit(batch);
  return true;
}

/**
 * Hands each batch to the sink, and commits it only when the sink has it. It ends with the backlog, on a signal, or
 * when the sink gives up. It throws when a commit or a streamed batch fails.
 */
export async function pump(
  run: Run,
  subscription: Subscription,
  backlog: Backlog,
  { onCommit, streams = false }: { onCommit?: () => void; streams?: boolean } = {},
): Promise<void> {
  const close = (): void => backlog.close();
  run.signal.addEventListener('abort', close);
  try {
    // A plain batch goes first, since it can wait out a fault without leaving the consumer group.
    while (!run.signal.aborted && (await handleNext(run, subscription, backlog))) {
      onCommit?.();
      while (streams && backlog.isBehind) {
        await commit(await streamBatch(run, subscription, backlog, LAKE_BATCH.records));
      }
    }
  } finally {
    run.signal.removeEventListener('abort', close);
    close();
  }
}
