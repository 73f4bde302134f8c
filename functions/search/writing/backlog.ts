import { digestOf } from '../../../shared/digest.js';
import { FanoutError } from '../../../shared/errors.js';
import { keyText } from '../../../shared/keys.js';
import { StateDocuments } from '../../../shared/stores/state-document.js';
import type { StateStore } from '../../../shared/stores/state-store.js';
import type { Row } from '../../../shared/values/value.js';
import { type Address, addressText } from '../indexes/search-index.js';
import type { TableIndex } from '../table-index.js';

const MOST_RACES = 20;
const ROWS_PER_PAGE = 500;

export interface ChangedRow {
  readonly key: Row;
  /** Where the new collection may hold the row. */
  readonly held: readonly Address[];
}

/** The rows that changed while a reindex was building its collection, for it to write again. */
export class Backlog {
  private readonly store: StateStore;
  private readonly documents: StateDocuments<ChangedRow>;

  constructor({ state, stateName }: TableIndex) {
    this.store = state;
    this.documents = new StateDocuments(state, `backlog/${stateName}`, 1);
  }

  async add(rows: readonly ChangedRow[], races = 0): Promise<void> {
    if (rows.length === 0) return;
    if (races === MOST_RACES) throw new FanoutError('conflict', 'Other instances keep changing the same rows.');
    const names = rows.map(({ key }) => digestOf(keyText(key)));
    const entries = await this.store.get(this.documents.space, names);
    const writes = rows.map(({ key, held }, at) => {
      const entry = entries[at];
      const all = [...(entry ? this.documents.decode(entry.value).held : []), ...held];
      const distinct = [...new Map(all.map((address) => [addressText(address), address])).values()];
      return { key: names[at] ?? '', expected: entry?.version, value: this.documents.encode({ key, held: distinct }) };
    });
    const won = await this.store.swap(this.documents.space, writes);
    await this.add(
      rows.filter((_, at) => !won[at]),
      races + 1,
    );
  }

  /** Goes through the rows once and returns their number. One that changes again meanwhile stays for the next time. */
  async drain(handle: (rows: readonly ChangedRow[]) => Promise<void>): Promise<number> {
    const page: { key: string; value: string; version: string }[] = [];
    let count = 0;
    const flush = async (): Promise<void> => {
      const entries = page.splice(0);
      await handle(entries.map(({ value }) => this.documents.decode(value)));
      const removals = entries.map(({ key, version }) => ({ key, expected: version, value: undefined }));
      await this.store.swap(this.documents.space, removals);
      count += entries.length;
    };
    for await (const entry of this.store.scan(this.documents.space)) {
      if (page.push(entry) === ROWS_PER_PAGE) await flush();
    }
    if (page.length > 0) await flush();
    return count;
  }
}
