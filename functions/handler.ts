import type { Change } from '../shared/change.js';
import type { Table } from '../shared/config/config.js';
import type { Context } from '../shared/context.js';
import { DeadLetters, type Failure } from '../shared/dead-letters.js';
import { createTableDecoder } from '../shared/debezium/table-decoder.js';
import { inGroupsOf } from '../shared/groups.js';
import { createMask } from '../shared/masking.js';
import type { SourceRecord } from '../shared/record.js';
import type { Batch, Refusal, Sink, SinkDefinition } from '../shared/sink.js';

export interface BatchResult {
  readonly changes: number;
  /** Records that hold no change, such as heartbeats, counted by what they are. */
  readonly skipped: Readonly<Record<string, number>>;
  /** Ids. An unreadable record has the same id in every sink. */
  readonly deadLetters: readonly string[];
}

/** A batch, whole or in the pieces in which it arrives. */
export type Records = readonly SourceRecord[] | AsyncIterable<readonly SourceRecord[]>;

/** When it returns the batch is durable and its offsets may be committed. When it throws they must not be. */
export type BatchHandler = (records: Records, options?: { replay?: boolean }) => Promise<BatchResult>;

/** The changes of so few records are garbage before the collector has moved them, which halves the cost of each. */
const PIECE = 250;
const LARGEST_WHOLE = 2000;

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

async function write(
  sink: Sink,
  records: Records,
  decode: (piece: readonly SourceRecord[]) => Promise<Batch>,
): Promise<readonly Refusal[]> {
  const isWhole = 'length' in records;
  if (isWhole && !(sink.writeAll && records.length > LARGEST_WHOLE)) return sink.write(await decode(records));
  if (!sink.writeAll) throw new Error('This sink takes only whole batches.');
  async function* pieces(): AsyncIterable<Batch> {
    for await (const arrived of 'length' in records ? [records] : records) {
      for (const piece of inGroupsOf(arrived, PIECE)) yield decode(piece);
    }
  }
  return sink.writeAll(pieces());
}

/** The whole way from records to one sink. Triggers, consumers and replays all call this. */
export async function openHandler(context: Context, definition: SinkDefinition, table: Table): Promise<BatchHandler> {
  const decoder = createTableDecoder(context, table);
  const mask = createMask(table, context.config.hashKey);
  const sink = await definition.open(context, table);

  return async (records, { replay = false } = {}) => {
    const result = { changes: 0, skipped: {} as Record<string, number>, deadLetters: [] as string[] };

    async function decode(piece: readonly SourceRecord[]): Promise<Batch> {
      const changes: Change[] = [];
      const skipped: SourceRecord[] = [];
      const unreadable: Failure[] = [];
      for (const decoded of await decoder.decode(piece)) {
        if (decoded.kind === 'change') {
          changes.push(mask(replay ? { ...decoded.change, replayed: true } : decoded.change));
        } else if (decoded.kind === 'skipped') {
          skipped.push(decoded.record);
          result.skipped[decoded.reason] = (result.skipped[decoded.reason] ?? 0) + 1;
        } else {
          unreadable.push({ table: table.name, sink: null, record: decoded.record, error: decoded.error });
        }
      }
      for (const id of await keepDeadLetters(context, unreadable)) result.deadLetters.push(id);
      result.changes += changes.length;
      return { changes, skipped };
    }

    const refusals = await write(sink, records, decode);
    const refusedIds = await keepDeadLetters(
      context,
      refusals.map(({ change, error }) => ({ table: table.name, sink: definition.name, record: change.record, error })),
    );
    return { ...result, deadLetters: [...result.deadLetters, ...refusedIds] };
  };
}
