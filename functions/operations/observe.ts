import { SpanStatusCode } from '@opentelemetry/api';
import type { Context } from '../../shared/context.js';
import { classify } from '../../shared/errors.js';
import { redact } from '../../shared/secrets.js';
import type { BatchHandler, BatchResult } from '../handler.js';
import { type Subscription, Withdrawn } from '../subscriptions.js';
import { Extent } from './extent.js';
import { ProgressWriter } from './progress.js';
import { tracerOf } from './telemetry.js';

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

  function count(records: number, result: BatchResult, seconds: number): void {
    metrics.add('batches', 1, labels);
    metrics.add('batch.seconds', seconds, labels);
    metrics.add('records', records, labels);
    metrics.add('changes', result.changes, labels);
    metrics.add('dead_letters', result.deadLetters.length, labels);
    for (const [reason, amount] of Object.entries(result.skipped))
      metrics.add('skipped', amount, { ...labels, reason });
  }

  return async (records, options) => {
    const [startedAt, extent] = [Date.now(), new Extent()];
    const fields = (): Record<string, string | number> => ({ ...labels, ...extent.place });
    const span = tracer.startSpan(`${labels.sink} ${labels.table}`);
    // A replay's records are old on purpose, and say nothing about lag.
    const live = !options?.replay;
    try {
      const result = await handler(extent.noting(records), options);
      const appliedAt = Date.now();
      const times = live ? extent.timesAt(appliedAt) : {};
      const outcome = { changes: result.changes, deadLetters: result.deadLetters.length, lagSeconds: times.lagSeconds };
      count(extent.records, result, (appliedAt - startedAt) / 1000);
      if (times.lagSeconds !== undefined) metrics.set('lag.seconds', times.lagSeconds, labels);
      span.setAttributes(outcome);
      log.info('Batch applied', { event: 'batch', ...fields(), ...outcome, ms: appliedAt - startedAt });
      if (live) await progress.note({ appliedAt, ...times });
      return result;
    } catch (cause) {
      if (cause instanceof Withdrawn) throw cause;
      const error = classify(cause);
      const { kind, fault, remedy } = error;
      const message = redact(error.message);
      metrics.add('batch.failures', 1, { ...labels, kind });
      span.setStatus({ code: SpanStatusCode.ERROR, message }).setAttribute('error.type', kind);
      log.error(`Batch failed: ${message}`, { event: 'batch', ...fields(), kind, fault, remedy });
      if (live) await progress.note({ failure: { since: startedAt, message, remedy } });
      throw error;
    } finally {
      span.setAttributes(fields()).end();
    }
  };
}
