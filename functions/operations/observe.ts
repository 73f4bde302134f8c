import { SpanStatusCode } from '@opentelemetry/api';
import type { Context } from '../../shared/context.js';
import { classify } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { redact } from '../../shared/secrets.js';
import type { BatchHandler, BatchResult } from '../handler.js';
import type { Subscription } from '../subscriptions.js';
import { ProgressWriter } from './progress.js';
import { tracerOf } from './telemetry.js';

/** The first record's place, and each partition's offsets, such as `0:120-180,1:7-7`. */
function placeOf(records: readonly SourceRecord[]): Record<string, string | number> {
  const ranges = new Map<number, { first: bigint; last: bigint }>();
  for (const { partition, offset } of records) {
    const range = ranges.get(partition);
    if (range) range.last = offset;
    else ranges.set(partition, { first: offset, last: offset });
  }
  const [{ topic = '', partition = 0, offset = 0n } = {}] = records;
  const offsets = [...ranges].map(([number, { first, last }]) => `${number}:${first}-${last}`).join();
  return { topic, partition, offset: String(offset), offsets, records: records.length };
}

function timesOf(records: readonly SourceRecord[], now: number): { freshAsOf?: number; lagSeconds?: number } {
  let [oldest, newest] = [Number.POSITIVE_INFINITY, 0];
  for (const { timestamp } of records) {
    if (timestamp === null) continue;
    oldest = Math.min(oldest, timestamp);
    newest = Math.max(newest, timestamp);
  }
  return newest === 0 ? {} : { freshAsOf: newest, lagSeconds: Math.max(0, now - oldest) / 1000 };
}

/** Adds a span, a log entry, counts and stored progress to every batch. The alerts in `infra/` read these entries. */
export async function observed(
  context: Context,
  subscription: Subscription,
  handler: BatchHandler,
): Promise<BatchHandler> {
  const { log, metrics } = context;
  const labels = { table: subscription.table.name, sink: subscription.sink.name };
  const tracer = await tracerOf(context);
  const progress = new ProgressWriter(context, subscription);

  function count(records: readonly SourceRecord[], result: BatchResult, seconds: number): void {
    metrics.add('batches', 1, labels);
    metrics.add('batch.seconds', seconds, labels);
    metrics.add('records', records.length, labels);
    metrics.add('changes', result.changes, labels);
    metrics.add('dead_letters', result.deadLetters.length, labels);
    for (const [reason, amount] of Object.entries(result.skipped))
      metrics.add('skipped', amount, { ...labels, reason });
  }

  return async (records, options) => {
    const [startedAt, fields] = [Date.now(), { ...labels, ...placeOf(records) }];
    const span = tracer.startSpan(`${labels.sink} ${labels.table}`, { attributes: fields });
    // A replay's records are old on purpose, and say nothing about lag.
    const live = !options?.replay;
    try {
      const result = await handler(records, options);
      const appliedAt = Date.now();
      const times = live ? timesOf(records, appliedAt) : {};
      const outcome = { changes: result.changes, deadLetters: result.deadLetters.length, lagSeconds: times.lagSeconds };
      count(records, result, (appliedAt - startedAt) / 1000);
      if (times.lagSeconds !== undefined) metrics.set('lag.seconds', times.lagSeconds, labels);
      span.setAttributes(outcome);
      log.info('Batch applied', { event: 'batch', ...fields, ...outcome, ms: appliedAt - startedAt });
      if (live) await progress.note({ appliedAt, ...times });
      return result;
    } catch (cause) {
      const error = classify(cause);
      const { kind, fault, remedy } = error;
      const message = redact(error.message);
      metrics.add('batch.failures', 1, { ...labels, kind });
      span.setStatus({ code: SpanStatusCode.ERROR, message }).setAttribute('error.type', kind);
      log.error(`Batch failed: ${message}`, { event: 'batch', ...fields, kind, fault, remedy });
      if (live) await progress.note({ failure: { since: startedAt, message, remedy } });
      throw error;
    } finally {
      span.end();
    }
  };
}
