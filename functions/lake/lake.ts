import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Config, Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { backoffMs } from '../../shared/retry.js';
import type { Catalog } from './iceberg/catalog.js';
import { FileCatalog } from './iceberg/file-catalog.js';
import { RestCatalog } from './iceberg/rest-catalog.js';
import { IcebergTable } from './iceberg/table.js';

const MOST_RACES = 30;

/** The two Iceberg tables of one source table. */
export interface Lake {
  readonly context: Context;
  readonly table: Table;
  readonly settings: Config['lake'];
  readonly changelog: IcebergTable;
  readonly mirror: IcebergTable;
  /** Writers in one process take turns at the changelog; racing each other would only waste work. */
  readonly changelogTurn: LimitFunction;
  /** Shared by all tables: one merge or compaction at a time bounds the memory of the process. */
  readonly rewriteTurn: LimitFunction;
}

function openCatalog(context: Context): Promise<Catalog> {
  const { catalog } = context.config.lake;
  return context.resource('lake/catalog', async () =>
    catalog ? new RestCatalog(catalog) : new FileCatalog(await context.objects()),
  );
}

export function openLake(context: Context, table: Table): Promise<Lake> {
  return context.resource(`lake/tables/${table.name}`, async () => {
    const [catalog, store] = [await openCatalog(context), await context.objects()];
    return {
      context,
      table,
      settings: context.config.lake,
      changelog: new IcebergTable(`${table.name}_changes`, catalog, store),
      mirror: new IcebergTable(table.name, catalog, store),
      changelogTurn: pLimit(1),
      rewriteTurn: await context.resource('lake/rewrites', async () => pLimit(1)),
    };
  });
}

/** Repeats an attempt that gives undefined because another writer committed first. */
export async function untilCommitted<T>(table: IcebergTable, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let races = 1; races <= MOST_RACES; races++) {
    const result = await attempt();
    if (result !== undefined) return result;
    await sleep(backoffMs(races, 5, 1000));
  }
  throw new FanoutError('conflict', `Other writers keep committing to ${table.name}.`);
}
