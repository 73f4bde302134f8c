import type { Change } from '../../../shared/change.js';
import type { ColumnCheck } from '../../../shared/rows/column-check.js';
import { comparePositions } from '../../../shared/rows/order.js';
import type { TableIndex } from '../table-index.js';

const STAYS = 'is gone from the table, but stays in the search index for rows that have not changed since.';

type Sighting = Pick<Change, 'columns' | 'position'>;

/** A partition that lags lacks the columns added since, so only a later change shows a drop. */
function droppedBetween(last: Sighting, next: Sighting): string[] {
  if (last.columns === next.columns || comparePositions(next.position, last.position) <= 0) return [];
  const kept = new Set(next.columns.map(({ name }) => name));
  return last.columns.flatMap(({ name }) => (kept.has(name) ? [] : name));
}

/**
 * No event tells of a dropped column, so rows that do not change keep its property. Taking it out is left to a person:
 * a rename looks the same, and could empty the index or embed every row again.
 */
export function createDropCheck({ context, table: { name: table }, blueprint }: TableIndex): ColumnCheck {
  const remedy = `Run \`fanout verify ${table} --repair\` to take it out.`;
  const reported = new Set<string>();
  let last: Sighting | undefined;
  return (changes) => {
    // Columns that the settings name are reported by the check of names.
    if (blueprint.columns) return;
    for (const { allColumns, columns, position } of changes) {
      if (!allColumns) continue;
      for (const name of last ? droppedBetween(last, { columns, position }) : []) {
        if (!reported.has(name)) context.log.warn(`The column ${name} ${STAYS}`, { table, remedy });
        reported.add(name);
      }
      last = { columns, position };
    }
  };
}
