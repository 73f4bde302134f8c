import { digestOf } from '../digest.js';
import { keyText } from '../keys.js';
import { StateDocuments } from '../stores/state-document.js';
import type { StateStore } from '../stores/state-store.js';
import type { Row } from '../values/value.js';
import type { RowState } from './row-state.js';
import { groupOf, WHOLE_TABLE } from './sweeps.js';

const FORMAT = 1;

interface StoredRow {
  readonly state: RowState;
  /** Present after a refused or interrupted write: the images that the sink may hold in place of the row's. */
  readonly doubt?: readonly (Row | null)[];
}

export interface RememberedRow extends StoredRow {
  readonly version: string;
}

export interface RowWrite extends StoredRow {
  readonly expected: string | undefined;
}

// The group comes first, so that a range delete scans only its own rows.
function stateKeyOf(key: Row): string {
  const [group, whole] = [groupOf(key), keyText(key)];
  return digestOf(group) + (group === whole ? '' : digestOf(whole));
}

/** Row memory's layout in the state store. */
export class RowStore {
  private readonly documents: StateDocuments<StoredRow>;

  constructor(
    private readonly store: StateStore,
    space: string,
  ) {
    this.documents = new StateDocuments(store, space, FORMAT);
  }

  /** One answer per key, in order. */
  async read(keys: readonly Row[]): Promise<(RememberedRow | undefined)[]> {
    const entries = await this.store.get(this.documents.space, keys.map(stateKeyOf));
    return entries.map((entry) => entry && { ...this.documents.decode(entry.value), version: entry.version });
  }

  async swap(writes: readonly RowWrite[]): Promise<boolean[]> {
    if (writes.length === 0) return [];
    return this.store.swap(
      this.documents.space,
      writes.map(({ expected, state, doubt }) => ({
        key: stateKeyOf(state.key),
        expected,
        value: this.documents.encode({ state, doubt }),
      })),
    );
  }

  async *scan(group = WHOLE_TABLE): AsyncIterable<StoredRow> {
    for await (const [, row] of this.documents.entries(group === WHOLE_TABLE ? '' : digestOf(group))) yield row;
  }
}
