import type { Context } from '../../shared/context.js';
import { DeadLetters } from '../../shared/dead-letters.js';
import { classify } from '../../shared/errors.js';
import { redact } from '../../shared/secrets.js';
import { type Subscription, subscriptionsOf } from '../subscriptions.js';
import { type Progress, readProgress } from './progress.js';

export interface SinkStatus extends Progress {
  readonly table: string;
  readonly sink: string;
  /** Records that the sink's consumer group has yet to commit. Only the command line asks the broker. */
  readonly lagRecords?: number;
  readonly deadLetters: number;
  /** The sink's own, such as `outboxDepth` or `embeddingsSaved`. */
  readonly figures: Readonly<Record<string, number>>;
  /** Why some of the above could not be read. */
  readonly unknown: readonly string[];
}

export interface Status {
  readonly time: number;
  /** All of them, each once, those tied to no table included. */
  readonly deadLetters: number;
  readonly sinks: readonly SinkStatus[];
}

export type LagReader = (context: Context, subscription: Subscription) => Promise<number | undefined>;

/** Reads only what is stored, so any instance gives the same answer. One service being down hides nothing else. */
export async function readStatus(context: Context, lagOf?: LagReader): Promise<Status> {
  const deadLetters = await new DeadLetters(await context.objects()).places();

  async function statusOf(subscription: Subscription): Promise<SinkStatus> {
    const { sink, table } = subscription;
    const unknown: string[] = [];
    const noteFailure = (error: unknown): undefined => void unknown.push(redact(classify(error).message));
    const [progress, figures = {}, lagRecords] = await Promise.all([
      readProgress(context, subscription).catch(noteFailure),
      sink.figures?.(context, table).catch(noteFailure),
      lagOf?.(context, subscription).catch(noteFailure),
    ]);
    const missed = deadLetters.filter((place) => place.table === table.name && (place.sink ?? sink.name) === sink.name);
    return {
      table: table.name,
      sink: sink.name,
      ...progress,
      lagRecords,
      deadLetters: missed.length,
      figures,
      unknown,
    };
  }

  const sinks = await Promise.all(subscriptionsOf(context.config.tables.values()).map(statusOf));
  return { time: Date.now(), deadLetters: deadLetters.length, sinks };
}
