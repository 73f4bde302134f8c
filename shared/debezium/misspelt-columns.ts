import type { Table } from '../config/config.js';
import { likelyMeant } from '../config/spelling.js';
import type { Column } from '../values/column-type.js';
import type { Notice } from './faults.js';

/**
 * A misspelt `exclude` lets a private column through. A name that is merely absent is no fault, since the connector may
 * leave the column out, or it may be yet to come.
 */
export function misspeltColumns(table: Table, columns: readonly Column[]): Notice[] {
  const present = columns.map(({ name }) => name);
  const settings = { columns: Object.keys(table.columns ?? {}), exclude: table.exclude, hash: table.hash };
  return Object.entries(settings).flatMap(([setting, names]) => {
    const unnamed = present.filter((column) => !names.includes(column));
    return names.flatMap((name): Notice[] => {
      const meant = present.includes(name) ? undefined : likelyMeant(name, unnamed);
      const message = `The rows have no column ${name}, which \`${setting}\` names. Did you mean ${meant}?`;
      return meant === undefined ? [] : [{ level: 'warn', message }];
    });
  });
}
