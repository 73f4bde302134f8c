import type { RowChange } from '../change.js';
import { keyText } from '../keys.js';
import { RowFold } from '../rows/fold.js';
import type { RowState } from '../rows/row-state.js';
import { SweepSet, sweepOf } from '../rows/sweeps.js';
import { sameValue } from '../values/compare.js';
import type { Row } from '../values/value.js';

/** What a batch did to one row. Null is a row that does not exist. */
export interface RowUpdate {
  readonly key: Row;
  readonly before: Row | null;
  readonly after: Row | null;
}

/**
 * One table's current rows, in memory. It makes whole rows of partial changes, and drops repeated and outdated ones,
 * by the same rules as the sinks.
 */
export class WholeRows {
  private readonly states = new Map<string, RowState>();
  private readonly sweeps = new SweepSet();

  /** Gives the rows that now differ. Changes without a key are passed over. */
  apply(changes: readonly RowChange[]): RowUpdate[] {
    const added = changes.flatMap((change) => sweepOf(change) ?? []).filter((sweep) => this.sweeps.add(sweep));
    const fold = new RowFold(this.states, this.sweeps);
    if (added.length > 0) for (const { key } of this.states.values()) fold.touch(key);
    for (const change of changes) fold.apply(change);
    return [...fold.outcomes].flatMap(([id, { stored, state }]) => {
      this.states.set(id, state);
      const before = stored?.values ?? null;
      return sameValue(before, state.values) ? [] : { key: state.key, before, after: state.values };
    });
  }

  get(key: Row): Row | undefined {
    return this.states.get(keyText(key))?.values ?? undefined;
  }

  *[Symbol.iterator](): Iterator<Row> {
    for (const { values } of this.states.values()) if (values) yield values;
  }
}
