import type { Change, Position } from '../../../shared/change.js';
import { FanoutError } from '../../../shared/errors.js';
import { comparePositions } from '../../../shared/rows/order.js';
import { type Column, type ColumnType, formatColumnType } from '../../../shared/values/column-type.js';
import { idsTakenBy } from '../parquet/field.js';
import { ANY_NUMBER, joinTypes, sameType, TEXT, widensInPlace } from './join.js';
import { formerFields, type LakeColumn, type Layout } from './layout.js';
import { RESERVED_NAMES } from './system.js';

// Documents whose field names are data would otherwise add columns until no engine could plan a query.
const MOST_COLUMNS = 2000;

/** Follows the changes of one batch, and gives the layout that holds them all. It does no I/O. */
export class Evolution {
  /** What happened to columns that their users should know of. */
  readonly notices: string[] = [];
  /** For a column that was dropped and added again: how many changes came before, by the origins of both. */
  readonly handovers = new Map<number, number>();
  private readonly columns: LakeColumn[];
  private readonly places = new Map<string, number>();
  private rest: Omit<Layout, 'columns'>;
  private shapeAt: Position | undefined;
  private taken = 0;
  private edits = 0;
  /** Column lists that the layout agrees with, each with its inferred whole numbers that could still prove wide. */
  private readonly settled = new Map<readonly Column[], { all: boolean; watched: readonly string[] }>();

  constructor({ columns, ...rest }: Layout) {
    this.columns = [...columns];
    this.rest = rest;
    this.shapeAt = rest.shapeAt;
    for (const [place, column] of columns.entries()) if (!column.replaced) this.places.set(column.source, place);
  }

  get layout(): Layout {
    return { ...this.rest, columns: this.columns, shapeAt: this.shapeAt };
  }

  /** Gives the reason when the change cannot be stored, and then leaves the layout as it was. */
  take(change: Change): FanoutError | undefined {
    const refusal = this.keyProblem(change);
    if (refusal) return refusal;
    const order = this.orderOf(change.position);
    if (!this.isSettled(change)) {
      const columns = columnsOf(change);
      const added = columns.filter(({ name }) => !this.places.has(name));
      if (added.length > 0 && this.columns.length + added.length > MOST_COLUMNS) return tooManyColumns(change.table);
      this.absorb(change, columns, order);
    }
    if (change.allColumns && order > 0) this.shapeAt = change.position;
    if (change.key && !this.rest.key) this.rest = { ...this.rest, key: Object.keys(change.key) };
    if (isKeyless(change) && !this.rest.keyless) this.rest = { ...this.rest, keyless: true };
    this.taken++;
    return undefined;
  }

  private keyProblem({ key, table }: Change): FanoutError | undefined {
    const known = this.rest.key;
    if (!key || !known || (known.every((name) => name in key) && Object.keys(key).length === known.length)) return;
    const message = `The lake keys ${table} by ${known.join(', ')}, but this change has ${Object.keys(key).join(', ')}.`;
    const remedy = 'Set `key:` to the old columns, or give the table a new name; then run `fanout dlq replay`.';
    return new FanoutError('refused', message, { remedy });
  }

  /** Where nothing orders two topics, as with bare files, the one that comes later is newer. */
  private orderOf(position: Position): number {
    if (!this.shapeAt) return 1;
    return comparePositions(position, this.shapeAt) || Number(position.topic !== this.shapeAt.topic);
  }

  private isSettled(change: Change): boolean {
    const settled = this.settled.get(change.columns);
    if (!settled || (change.allColumns && !settled.all) || change.edits?.length) return false;
    if (change.key && !this.rest.key) return false;
    return !settled.watched.some((name) => isWide(change, name));
  }

  private absorb(change: Change, columns: readonly Column[], order: number): void {
    const edits = this.edits;
    for (const column of columns) this.absorbColumn(column, change, order);
    const listed = new Set([...columns.map(({ name }) => name), ...(this.rest.key ?? [])]);
    const unlisted = this.columns.filter((column) => !column.dropped && !listed.has(column.source));
    const drops = change.allColumns && order > 0;
    for (const column of drops ? unlisted : []) this.put({ ...column, dropped: true });
    if (edits !== this.edits) this.settled.clear();

    const known = change.columns.flatMap(({ name }) => this.columnOf(name) ?? []);
    if (known.some((column) => column.dropped)) return;
    const watched = change.columns.filter(
      ({ name, type, inferred }) => inferred && type.kind === 'long' && !this.columnOf(name)?.wide,
    );
    this.settled.set(change.columns, { all: drops || unlisted.length === 0, watched: watched.map(({ name }) => name) });
  }

  private absorbColumn(incoming: Column, change: Change, order: number): void {
    const { name: source, type, inferred } = incoming;
    const wide = inferred && type.kind === 'long' && isWide(change, source);
    const known = this.columnOf(source);
    if (known && !(known.dropped && order > 0)) {
      this.widen(known, incoming, Boolean(wide || known.wide));
      return;
    }
    if (known) {
      this.put({ ...known, name: this.freeName(`_dropped_${known.name}`), replaced: true });
      this.handovers.set(known.origin, this.taken).set(this.rest.lastId + 1, this.taken);
    }
    const [id, name] = [this.takeIds(type), this.freeName(source)];
    if (name !== source) this.notices.push(`Column ${source} is stored as ${name}, since its name is taken.`);
    const dropped = order < 0 && !(change.key && source in change.key);
    this.places.set(source, this.columns.length);
    this.put({ id, name, type, source, origin: id, inferred, wide: wide || undefined, dropped: dropped || undefined });
  }

  private widen(known: LakeColumn, incoming: Column, wide: boolean): void {
    const isDeclaredNow = known.inferred && !incoming.inferred && incoming.type.kind !== 'unknown';
    const joined = joinTypes(known.type, incoming.type) ?? (isDeclaredNow ? incoming.type : TEXT);
    const type = wide && joined.kind === 'double' && incoming.inferred ? ANY_NUMBER : joined;
    if (sameType(type, known.type) && !isDeclaredNow && wide === Boolean(known.wide)) return;
    const column = { ...known, type, inferred: isDeclaredNow ? undefined : known.inferred, wide: wide || undefined };
    if (sameType(type, known.type) || widensInPlace(known.type, type)) this.put(column);
    else if (known.type.kind === 'unknown') this.put({ ...column, id: this.takeIds(type) });
    else {
      const former = { id: known.id, name: this.freeName(`_former_${known.name}`), type: known.type };
      this.put({ ...column, id: this.takeIds(type), former: [...(known.former ?? []), former] });
      const [from, to] = [known.type, type].map(formatColumnType);
      this.notices.push(`Column ${known.source} changes from ${from} to ${to}; old values are converted, and kept.`);
    }
  }

  private columnOf(source: string): LakeColumn | undefined {
    return this.columns[this.places.get(source) ?? -1];
  }

  private put(column: LakeColumn): void {
    this.columns[this.places.get(column.source) as number] = column;
    this.edits++;
  }

  private takeIds(type: ColumnType): number {
    const first = this.rest.lastId + 1;
    this.rest = { ...this.rest, lastId: this.rest.lastId + idsTakenBy(type) };
    return first;
  }

  /** Most engines ignore the case of names. */
  private freeName(wanted: string): string {
    const names = [...this.columns, ...formerFields(this.layout)].map(({ name }) => name.toLowerCase());
    const taken = new Set(['', ...RESERVED_NAMES, ...names]);
    let name = wanted;
    for (let number = 2; taken.has(name.toLowerCase()); number++) name = `${wanted}_${number}`;
    return name;
  }
}

export function isKeyless({ key, op, range }: Change): boolean {
  return !key && !range && op !== 'truncate';
}

function isWide({ after, before, key }: Change, name: string): boolean {
  return typeof (key?.[name] ?? (after ?? before)?.[name]) === 'bigint';
}

/** Adds the columns that only the key or an edit names. */
function columnsOf({ columns, key, edits = [] }: Change): Column[] {
  const all = new Map(columns.map((column) => [column.name, column]));
  const add = (name: string, kind: 'json' | 'unknown'): unknown =>
    all.has(name) || all.set(name, { name, type: { kind }, inferred: true });
  for (const name of Object.keys(key ?? {})) add(name, 'unknown');
  for (const { kind, path } of edits) if (kind === 'set' && path[0] !== undefined) add(path[0], 'json');
  return [...all.values()];
}

function tooManyColumns(table: string): FanoutError {
  return new FanoutError('refused', `This change would give ${table} more than ${MOST_COLUMNS} columns.`, {
    remedy: 'List the fields that you do not need under `exclude:`, then run `fanout dlq replay`.',
  });
}
