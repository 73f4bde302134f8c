import type { RowChange } from '../change.js';
import { digestOf } from '../digest.js';
import { StateDocuments } from '../stores/state-document.js';
import type { StateStore } from '../stores/state-store.js';
import type { Sweep } from './row-state.js';
import { groupOf, groupOfSweep, sweepOf, WHOLE_TABLE, withSweep } from './sweeps.js';

const FORMAT = 1;

/** Keeps a table's sweeps in the state store, one entry for each group of rows. */
export class SweepStore {
  private readonly documents: StateDocuments<readonly Sweep[]>;

  constructor(
    private readonly store: StateStore,
    space: string,
  ) {
    this.documents = new StateDocuments(store, space, FORMAT);
  }

  async add(changes: readonly RowChange[]): Promise<void> {
    for (const sweep of changes.flatMap((change) => sweepOf(change) ?? [])) {
      await this.documents.update(digestOf(groupOfSweep(sweep)), (known = []) => withSweep(known, sweep));
    }
  }

  /** The sweeps that can bear on these changes. `version` differs once any of them does. */
  async read(changes: readonly RowChange[]): Promise<{ sweeps: Sweep[]; version: string }> {
    const groups = new Set([WHOLE_TABLE]);
    for (const { key, range, writeTime } of changes) {
      const leading = range?.prefix ?? key;
      if (leading && writeTime !== undefined) groups.add(groupOf(leading));
    }
    const entries = await this.store.get(this.documents.space, [...groups].map(digestOf));
    return {
      sweeps: entries.flatMap((entry) => (entry ? this.documents.decode(entry.value) : [])),
      version: entries.map((entry) => entry?.version).join(),
    };
  }
}
