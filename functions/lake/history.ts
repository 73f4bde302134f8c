import type { Operation, Position, RowChange } from '../../shared/change.js';
import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { RowFold } from '../../shared/rows/fold.js';
import type { RowState } from '../../shared/rows/row-state.js';
import { SweepSet, sweepOf } from '../../shared/rows/sweeps.js';
import { parseJsonValue } from '../../shared/values/json.js';
import { valueToJson, valueToText } from '../../shared/values/text.js';
import { newRow, type Row, type Value } from '../../shared/values/value.js';
import { ChangeReader } from './changelog/change-rows.js';
import { type Changelog, loadChangelog } from './changelog/state.js';
import { readWindow } from './changelog/window.js';
import { integerReader } from './columns/positions.js';
import { fieldReader } from './columns/rows.js';
import { BEFORE, INGESTED_AT, SEQUENCE } from './columns/system.js';
import { openLake } from './lake.js';
import { formatTemporal } from './parquet/temporal.js';

/** One changed field. A change that altered none, such as a truncate, is one entry without a field. */
export interface HistoryEntry {
  /** When the database made the change, or failing that when it was sent or stored. */
  readonly time: string;
  readonly op: Operation;
  readonly key: Row | null;
  readonly field?: string;
  /** Undefined where there was no row, or the changelog does not know. */
  readonly old?: Value;
  readonly new?: Value;
  readonly position: Position;
}

/** Takes the table's key columns, and gives the text of the wanted value for some of them. */
export type KeyChoice = (columns: readonly string[]) => ReadonlyMap<string, string>;

interface Logged {
  readonly change: RowChange;
  readonly before: Row | null;
  readonly time: string;
}

async function* loggedChanges(log: Changelog): AsyncIterable<Logged> {
  for (let after = 0; after < log.sequence; ) {
    const { frames, end } = await readWindow(log, after);
    const rows = frames.flatMap((frame) => {
      const reader = new ChangeReader(frame, log.layout, log.layout.columns);
      const [sequenceAt, storedAt] = [integerReader(frame, SEQUENCE), integerReader(frame, INGESTED_AT)];
      const readers = { reader, storedAt, beforeAt: fieldReader(frame, BEFORE) };
      return Array.from({ length: frame.length }, (_, row) => ({ readers, row, sequence: Number(sequenceAt(row)) }));
    });
    for (const { readers, row } of rows.sort((a, b) => a.sequence - b.sequence)) {
      const [change, before] = [readers.reader.change(row), readers.beforeAt(row)];
      const { source, timestamp } = change.position;
      const micros = source?.time ?? (timestamp === null ? (readers.storedAt(row) ?? 0) : timestamp * 1000);
      const time = formatTemporal(micros, 'timestamptz');
      yield { change, before: before === null ? null : (parseJsonValue(before as string) as Row), time };
    }
    after = end;
  }
}

/** Follows each row through its changes, which tells old values where the source sent none. */
class Replay {
  private readonly states = new Map<string, RowState>();
  private readonly sweeps = new SweepSet();

  images({ change, before }: Logged): [old: Row | null, next: Row | null] {
    const sweep = sweepOf(change);
    if (sweep) this.sweeps.add(sweep);
    if (!change.key) return [before, change.after];
    const fold = new RowFold<RowChange>(this.states, this.sweeps);
    const outcome = fold.touch(change.key);
    const known = outcome.state.values;
    fold.apply(change);
    for (const [id, { state }] of fold.outcomes) this.states.set(id, state);
    // An outdated write of single columns changed nothing. Any other late change is shown as it was made.
    if (outcome.stale.length > 0) return change.writeTime === undefined ? [before, change.after] : [known, known];
    return [known || before ? newRow(known, before) : null, outcome.steps[0]?.values ?? null];
  }
}

function changedFields(old: Row | null, next: Row | null, { missing, edits }: RowChange): string[] {
  const isKept = (name: string): boolean => next !== null && !(name in next) && (missing.includes(name) || !edits);
  const differs = (name: string): boolean => valueToJson(old?.[name] ?? null) !== valueToJson(next?.[name] ?? null);
  return Object.keys(newRow(next, old)).filter((name) => !isKept(name) && differs(name));
}

/** A table's audit trail, in the order in which the changes were stored. */
export async function* readHistory(context: Context, table: Table, choose?: KeyChoice): AsyncIterable<HistoryEntry> {
  const log = await loadChangelog((await openLake(context, table)).changelog, 'reader');
  if (!log) {
    const remedy = 'Check the name and --storage. A table gets its changelog from `fanout run`.';
    throw new FanoutError('usage', `The lake has no changelog of ${table.name}.`, { remedy });
  }
  const wanted = [...(choose?.(log.layout.key ?? []) ?? [])];
  const isWanted = (key: Row | null | undefined): boolean =>
    wanted.every(([name, text]) => key?.[name] === undefined || valueToText(key[name]) === text);
  const replay = new Replay();
  for await (const logged of loggedChanges(log)) {
    const { op, key, position, range } = logged.change;
    if (!isWanted(key ?? range?.prefix)) continue;
    const [old, next] = replay.images(logged);
    const entry = { time: logged.time, op, key: key ?? range?.prefix ?? null, position };
    const fields = changedFields(old, next, logged.change);
    if (fields.length === 0) yield entry;
    for (const field of fields) yield { ...entry, field, old: old?.[field], new: next?.[field] };
  }
}
