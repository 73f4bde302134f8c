import type { Change } from '../change.js';
import { mapRow, type Row } from '../values/value.js';

/** Cuts changes and rows down to the columns one sink uses, and the key. */
export class Narrowing {
  private readonly columns: ReadonlySet<string> | undefined;

  /** Without `columns`, all are used. */
  constructor(columns?: Iterable<string>) {
    this.columns = columns && new Set(columns);
  }

  row(row: Row | null, key: Row): Row | null {
    if (!row || !this.columns) return row;
    return mapRow(row, (value, column) => (this.uses(column, key) ? value : undefined));
  }

  change(change: Change): Change {
    const { key, after } = change;
    if (!key || !this.columns) return change;
    // Any value keeps a row alive that merges by write time, so an unused column still says whether it has one.
    const cells = (row: Row): Row =>
      mapRow(row, (value, name) => (value === null || this.uses(name, key) ? value : true));
    return {
      ...change,
      before: this.row(change.before, key),
      after: after && change.writeTime !== undefined ? cells(after) : this.row(after, key),
      missing: change.missing.filter((column) => this.uses(column, key)),
      edits: change.edits?.filter(({ path: [column = ''] }) => this.uses(column, key)),
    };
  }

  private uses(column: string, key: Row): boolean {
    return this.columns?.has(column) || Object.hasOwn(key, column);
  }
}
