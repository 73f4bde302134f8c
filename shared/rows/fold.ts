import type { RowChange } from '../change.js';
import { keyText } from '../keys.js';
import { newRow, pick, type Row } from '../values/value.js';
import { deleteCells, writeCells } from './cells.js';
import { applyEdits } from './edits.js';
import { type Bequest, bequestOf, movesAfter, receive, valuesLeftFor } from './moves.js';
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
    wanted = found.flatMap(({ moves = [] }) => moves.flatMap(({ movedTo }) => (movedTo ? [movedTo.key] : [])));
  }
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
    const { state } = outcome;
    const next = change.writeTime === undefined ? this.inOrder(outcome, change) : byWriteTime(state, change);
    if (!next) {
      outcome.stale.push(change);
      return;
    }
    this.step(outcome, change, next);
    const heir = change.nextKey ?? (change.mayMove ? change.key : undefined);
    if (heir && !change.after) this.handOver(bequestOf(state, change, heir), change);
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
    const { after, edits, missing, previousKey } = change;
    let values = after;
    if (after && edits) {
      values = isDeleted ? null : applyEdits(newRow(state.values, after), edits);
    } else if (after && missing.length > 0) {
      const inherited = previousKey && this.inherited(state, change, previousKey);
      values = newRow(after, pick(missing, change.before, state.values, inherited));
    }
    const moves = movesAfter(state, change);
    return moves ? { key: state.key, values, seen, moves } : { key: state.key, values, seen };
  }

  /** What the delete of a key change left under either key. Until it arrives, the old row is the best guess. */
  private inherited(state: RowState, change: C, previousKey: Row): Row | null | undefined {
    const id = keyText(previousKey);
    const old = this.outcomes.get(id)?.state ?? this.stored.get(id);
    return valuesLeftFor([...(state.moves ?? []), ...(old?.moves ?? [])], change, previousKey) ?? old?.values;
  }

  private handOver(bequest: Bequest, change: C): void {
    const outcome = this.touch(bequest.key);
    const { state, passOn } = receive(outcome.state, bequest);
    if (state.values === outcome.state.values) outcome.state = state;
    else this.step(outcome, change, state);
    if (passOn) this.handOver(passOn, change);
  }
}

function byWriteTime(state: RowState, { after, op, writeTime = 0, position }: RowChange): RowState | undefined {
  const next = after ? writeCells(state, after, writeTime, op !== 'update') : deleteCells(state, writeTime);
  return next === state ? undefined : { ...next, seen: [position] };
}
