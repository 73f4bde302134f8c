import type { RowChange } from '../change.js';
import { keyText } from '../keys.js';
import { mapRow, newRow, type Row } from '../values/value.js';
import { deleteCells, writeCells } from './cells.js';
import { applyEdits } from './edits.js';
import { hasSeen, supersedes, withPosition } from './order.js';
import type { RowState } from './row-state.js';
import type { SweepSet } from './sweeps.js';

export interface RowOutcome<C extends RowChange> {
  /** Undefined for a key never seen. The row needs writing when `state` is another object than this. */
  readonly stored: RowState | undefined;
  state: RowState;
  /** The changes that moved the row, and its values after each. */
  readonly steps: { readonly change: C; readonly values: Row | null }[];
  /** Redelivered, outdated or repeated changes. */
  readonly stale: C[];
}

/** Reads the states that folding these changes needs, by `keyText`. `read` is called until no key is lacking. */
export async function loadStates(
  changes: readonly RowChange[],
  read: (keys: readonly Row[]) => Promise<Iterable<RowState>>,
  otherKeys: readonly Row[] = [],
): Promise<Map<string, RowState>> {
  const states = new Map<string, RowState>();
  const asked = new Set<string>();
  let wanted = [...otherKeys];
  for (const { key, previousKey, nextKey } of changes) {
    for (const named of [key, previousKey, nextKey]) if (named) wanted.push(named);
  }
  for (;;) {
    const keys = wanted.filter((key) => asked.size < asked.add(keyText(key)).size);
    if (keys.length === 0) return states;
    const found = [...(await read(keys))];
    for (const state of found) states.set(keyText(state.key), state);
    wanted = found.flatMap(({ movedTo }) => (movedTo ? [movedTo.key] : []));
  }
}

/** Both halves of a key change know the old key, and share one source position. */
function linkOf(oldKey: Row, change: RowChange): string {
  return `${keyText(oldKey)}@${change.position.source?.order.join() ?? ''}`;
}

function pick(columns: readonly string[], ...sources: readonly (Row | null | undefined)[]): Row {
  return mapRow(newRow(...sources), (value, column) => (columns.includes(column) ? value : undefined));
}

/**
 * Gives changes their meaning, without any I/O: row memory and the lake's mirror both fold with this.
 * Add a batch's sweeps to the set before folding it, and `touch` the other stored rows that they cover.
 */
export class RowFold<C extends RowChange> {
  /** By `keyText`. */
  readonly outcomes = new Map<string, RowOutcome<C>>();

  constructor(
    private readonly stored: ReadonlyMap<string, RowState>,
    private readonly sweeps: SweepSet,
  ) {}

  touch(key: Row): RowOutcome<C> {
    const id = keyText(key);
    let outcome = this.outcomes.get(id);
    if (!outcome) {
      const stored = this.stored.get(id);
      outcome = { stored, state: this.sweeps.apply(stored ?? { key, values: null, seen: [] }), steps: [], stale: [] };
      this.outcomes.set(id, outcome);
    }
    return outcome;
  }

  /** Changes that name no single row are passed over. */
  apply(change: C): void {
    if (!change.key) return;
    const outcome = this.touch(change.key);
    const next = change.writeTime === undefined ? this.inOrder(outcome, change) : byWriteTime(outcome.state, change);
    if (next) this.step(outcome, change, next);
    else outcome.stale.push(change);
  }

  private step(outcome: RowOutcome<C>, change: C, next: RowState): void {
    outcome.steps.push({ change, values: next.values });
    outcome.state = this.sweeps.apply(next);
  }

  private inOrder(outcome: RowOutcome<C>, change: C): RowState | undefined {
    const { state } = outcome;
    const isDeleted = !state.values && state.seen.length > 0;
    // A row that merges by write time takes no order from a tombstone, which has none.
    if (hasSeen(state.seen, change.position) || (change.tombstone && (isDeleted || state.cells))) return undefined;
    if (!supersedes(change.position, state.seen, change.replayed)) {
      outcome.state = { ...state, seen: withPosition(state.seen, change.position, false) };
      return undefined;
    }
    const seen = withPosition(state.seen, change.position, true);
    if (!change.after) return this.deleted({ ...state, seen }, change);
    if (change.edits) {
      const values = isDeleted ? null : applyEdits(newRow(state.values, change.after), change.edits);
      return { ...state, seen, values };
    }
    if (change.previousKey) return this.movedIn({ ...state, seen }, change, change.previousKey);

    const { missing } = change;
    const values = missing.length > 0 ? newRow(change.after, pick(missing, change.before, state.values)) : change.after;
    if (!state.awaiting) return { ...state, seen, values };
    const columns = state.awaiting.columns.filter((column) => missing.includes(column));
    // Once another row takes the key, the waiting columns are still owed to the row that moved on.
    return { ...state, seen, values, awaiting: state.movedTo ? state.awaiting : { ...state.awaiting, columns } };
  }

  private deleted(state: RowState, change: C): RowState {
    const { key, seen, bequest, awaiting, movedTo } = state;
    if (!change.nextKey) return { key, values: null, seen, bequest, awaiting, movedTo };
    const heir = { link: linkOf(key, change), key: change.nextKey };
    const values = newRow(change.before, state.values);
    const waits = awaiting !== undefined && awaiting.columns.length > 0 && !movedTo;
    this.bequeath(heir, values, change, waits);
    return { key, values: null, seen, bequest, awaiting, movedTo: waits ? heir : movedTo };
  }

  /** The insert of a key change lacks unchanged large values: they belong to the old key. */
  private movedIn(state: RowState, change: C, previousKey: Row): RowState {
    const link = linkOf(previousKey, change);
    const bequest = state.bequest?.link === link ? state.bequest : undefined;
    const oldId = keyText(previousKey);
    const oldRow = bequest?.values ?? (this.outcomes.get(oldId)?.state ?? this.stored.get(oldId))?.values;
    const values = newRow(change.after, pick(change.missing, state.values, oldRow));
    const settled = bequest && change.missing.length === 0;
    return {
      key: state.key,
      values,
      seen: state.seen,
      awaiting: settled ? undefined : { link, columns: change.missing },
    };
  }

  /** Hands the old key's values to the new one. `more` says that some are still on their way to the old key. */
  private bequeath(heir: { link: string; key: Row }, values: Row, change: C, more: boolean): void {
    const outcome = this.touch(heir.key);
    const { state } = outcome;
    if (state.awaiting?.link !== heir.link) {
      const earlier = state.bequest?.link === heir.link ? state.bequest.values : null;
      outcome.state = { ...state, bequest: { link: heir.link, values: newRow(earlier, values) } };
      return;
    }
    const late = pick(state.awaiting.columns, values);
    const next = more ? state : { ...state, awaiting: undefined, movedTo: undefined };
    outcome.state = next;
    if (state.movedTo) this.bequeath(state.movedTo, late, change, more);
    else if (state.values && Object.keys(late).length > 0) {
      this.step(outcome, change, { ...next, values: newRow(state.values, late) });
    }
  }
}

function byWriteTime(state: RowState, { after, op, writeTime = 0, position }: RowChange): RowState | undefined {
  const next = after ? writeCells(state, after, writeTime, op !== 'update') : deleteCells(state, writeTime);
  return next === state ? undefined : { ...next, seen: [position] };
}
