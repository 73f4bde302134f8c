import type { Change } from '../shared/change.js';
import type { Table } from '../shared/config/config.js';
import type { Context } from '../shared/context.js';
import { DeadLetters, type Failure } from '../shared/dead-letters.js';
import { createTableDecoder } from '../shared/debezium/table-decoder.js';
import { createMask } from '../shared/masking.js';
import type { SourceRecord } from '../shared/record.js';
import type { SinkDefinition } from '../shared/sink.js';

export interface BatchResult {
  readonly changes: number;
  /** Records that hold no change, such as heartbeats, counted by what they are. */
  readonly skipped: Readonly<Record<string, number>>;
  /** Ids. An unreadable record has the same id in every sink. */
  readonly deadLetters: readonly string[];
}

/** When it returns the batch is durable and its offsets may be committed. When it throws they must not be. */
export type BatchHandler = (records: readonly SourceRecord[], options?: { replay?: boolean }) => Promise<BatchResult>;

export async function keepDeadLetters(context: Context, failures: readonly Failure[]): Promise<string[]> {
  if (failures.length === 0) return [];
  const deadLetters = new DeadLetters(await context.objects());
  const keep = async (failure: Failure): Promise<string> => {
    const id = await deadLetters.add(failure);
    const { table, sink, error, record } = failure;
    const { topic, partition, offset, origin } = record;
    const fields = { deadLetter: id, table, sink, topic, partition, offset, origin, remedy: error.remedy };
    context.log.warn(`Dead letter: ${error.message}`, fields);
    return id;
  };
  return Promise.all(failures.map(keep));
}

/** The whole way from records to one sink. Triggers, consumers and replays all call this. */
export async function openHandler(context: Context, definition: SinkDefinition, table: Table): Promise<BatchHandler> {
  const decoder = createTableDecoder(context, table);
  const mask = createMask(table, context.config.hashKey);
  const sink = await definition.open(context, table);

  return async (records, { replay = false } = {}) => {
    const changes: Change[] = [];
    const skipped: SourceRecord[] = [];
    const skippedByReason: Record<string, number> = {};
    const unreadable: Failure[] = [];
    for (const decoded of await decoder.decode(records)) {
      if (decoded.kind === 'change') {
        changes.push(mask(replay ? { ...decoded.change, replayed: true } : decoded.change));
      } else if (decoded.kind === 'skipped') {
        skipped.push(decoded.record);
        skippedByReason[decoded.reason] = (skippedByReason[decoded.reason] ?? 0) + 1;
      } else {
        unreadable.push({ table: table.name, sink: null, record: decoded.record, error: decoded.error });
      }
    }

    const unreadableIds = await keepDeadLetters(context, unreadable);
    const refusals = await sink.write({ changes, skipped });
    const refusedIds = await keepDeadLetters(
      context,
      refusals.map(({ change, error }) => ({ table: table.name, sink: definition.name, record: change.record, error })),
    );
    return { changes: changes.length, skipped: skippedByReason, deadLetters: [...unreadableIds, ...refusedIds] };
  };
}
