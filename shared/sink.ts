import type { Change } from './change.js';
import type { Config, Table } from './config/config.js';
import type { Context } from './context.js';
import type { FanoutError } from './errors.js';
import type { SourceRecord } from './record.js';

export type SinkName = 'lake' | 'search' | 'pages' | 'builds';

export interface Batch {
  /** In offset order within each partition. Partitions may be mixed. */
  readonly changes: readonly Change[];
  /** Records consumed with the batch that hold no change, such as heartbeats. Dead letters are not among them. */
  readonly skipped: readonly SourceRecord[];
}

/** A change that can never be applied as things stand. Its error is a record's fault. */
export interface Refusal {
  readonly change: Change;
  readonly error: FanoutError;
}

/** Writes one table's changes to one destination. */
export interface Sink {
  /**
   * When this returns, every change is applied, durably queued, or among the refusals, which become dead letters.
   * When it throws, the batch comes again. Any batch may come again anyway, cut differently, late, or at the same
   * time as another, and the result must be the same.
   */
  write(batch: Batch): Promise<readonly Refusal[]>;
  /** The same for one large batch that comes in pieces, from a sink that pays for each write and keeps no piece. */
  writeAll?(pieces: AsyncIterable<Batch>): Promise<readonly Refusal[]>;
}

export interface DrainLimits {
  /** Stops the drain. What is pending stays for a later run. */
  readonly signal?: AbortSignal;
  /** How long to keep trying without making progress. */
  readonly patienceMs?: number;
}

/** Work between batches. It is a timer function on Azure, and a loop in `fanout run`. Safe to run twice at once. */
export interface Job {
  /** Letters, digits, `_` and `-`; unique in the app. */
  readonly name: string;
  readonly everySeconds: number;
  /** Does what is due now. */
  run(context: Context): Promise<void>;
  /** Finishes all pending work before a finite run ends, and throws if it cannot. */
  drain?(context: Context, limits?: DrainLimits): Promise<void>;
}

/** An HTTP route below `/api/`, served by the function app and by `fanout run`. */
export interface Route {
  /** Letters, digits, `_` and `-`; unique in the app. */
  readonly name: string;
  readonly methods: readonly ('GET' | 'POST' | 'PUT' | 'DELETE')[];
  /** Such as `sites/{site}`. */
  readonly path: string;
  /** `admin` needs the admin key and `key` any key. A `public` route guards itself. */
  readonly access: 'public' | 'key' | 'admin';
  handle(request: Request, context: Context, params: Readonly<Record<string, string>>): Promise<Response>;
}

/** One thing that `fanout check` tries. It changes nothing, and gives a few words on what it found, or throws. */
export interface Check {
  readonly name: string;
  run(context: Context): Promise<string>;
}

/** A sink as the app sees it. Its module loads at every cold start, so it imports heavy code inside the methods. */
export interface SinkDefinition {
  readonly name: SinkName;
  serves(table: Table): boolean;
  open(context: Context, table: Table): Promise<Sink>;
  jobs?(config: Config): readonly Job[];
  routes?(config: Config): readonly Route[];
  checks?(config: Config): readonly Check[];
  /** Durable figures for `fanout status`, such as `outboxDepth` or `embeddingsSaved`. */
  figures?(context: Context, table: Table): Promise<Readonly<Record<string, number>>>;
}
