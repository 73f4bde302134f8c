import type { Change } from '../change.js';
import type { Logger } from '../log.js';
import type { SinkName } from '../sink.js';
import { columnOfPath } from '../values/path.js';

export type ColumnCheck = (changes: readonly Change[]) => void;

interface Usage {
  readonly table: string;
  readonly sink: SinkName;
  /** Each `column` or `column.field` that the sink's settings name. */
  readonly paths: Iterable<string>;
  /** The command that brings earlier rows in line with corrected settings. */
  readonly repair?: string;
}

/** A misspelt column reads as null, which would leave a sink wrong in silence. Each is reported once. */
export function createColumnCheck(log: Logger, { table, sink, paths, repair }: Usage): ColumnCheck {
  const unreported = new Set(paths);
  const remedy = `Correct the name${repair ? `, then run \`${repair}\`` : ''}.`;
  return (changes) => {
    const columns = changes.findLast(({ allColumns }) => allColumns)?.columns;
    if (!columns) return;
    for (const path of unreported) {
      if (columns.some(({ name }) => name === path || name === columnOfPath(path))) continue;
      unreported.delete(path);
      log.warn(`tables.${table}.${sink} names ${path}, but the table has no such column.`, { table, remedy });
    }
  };
}
