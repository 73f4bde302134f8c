import { join } from 'node:path';
import { openHandler } from '../../../functions/handler.js';
import { lake } from '../../../functions/lake/index.js';
import { clean, compact, merge } from '../../../functions/lake/tasks.js';
import type { Change } from '../../../shared/change.js';
import { parseConfig } from '../../../shared/config/load.js';
import { Context } from '../../../shared/context.js';
import { createLogger } from '../../../shared/log.js';
import { captureRecords, expectedText, inBatches } from '../../support/captures.js';
import { MemoryStateStore } from '../../support/memory-stores.js';
import { type TextRow, withoutSystemColumns } from './readers.js';

/** A new instance of the app, with one table on real storage. */
export async function openTable(name: string, settings: object, table: object = {}) {
  const yaml = JSON.stringify({ ...settings, tables: { [name]: { lake: {}, ...table } } });
  const config = await parseConfig(yaml, { file: join(process.cwd(), 'fanout.yaml'), env: {} });
  const state = new MemoryStateStore();
  const context = new Context(
    config,
    createLogger(() => {}),
    { state: async () => state },
  );
  const opened = config.tables.get(name)!;
  const uri = (await context.objects()).uri(`lake/${name}`);
  return {
    context,
    table: opened,
    mirror: uri,
    changelog: `${uri}_changes`,
    merge: () => merge(context, opened),

    async write(changes: readonly Change[]) {
      await (await lake.open(context, opened)).write({ changes, skipped: [] });
    },

    /** Merges after every `mergeEvery` batches, and at the end. */
    async load(capture: string, batchSize: number, mergeEvery = 5) {
      const handler = await openHandler(context, lake, opened);
      for (const [index, batch] of inBatches(captureRecords(capture), batchSize).entries()) {
        await handler(batch);
        if (index % mergeEvery === 0) await merge(context, opened);
      }
      await merge(context, opened);
    },

    async maintain() {
      await compact(context, opened, true);
      return clean(context, opened);
    },
  };
}

/** Source columns in one order of rows. Each engine prints floats, and Cassandra instants, in its own way. */
export function comparable(rows: TextRow[], floats: string[] = []) {
  const cell = ([name, text]: [string, unknown]) => {
    if (typeof text !== 'string') return [name, text];
    return [
      name,
      floats.includes(name)
        ? String(Number(text.replace(/^(-?)inf$/, '$1Infinity')))
        : text.replace(/(\.\d{3})Z$/, '$1000Z'),
    ];
  };
  const texts = withoutSystemColumns(rows).map((row) => JSON.stringify(Object.entries(row).sort().map(cell)));
  return texts.sort().map((text) => Object.fromEntries(JSON.parse(text)));
}

export function asInDatabase(capture: string, rows: TextRow[]) {
  const expected = JSON.parse(expectedText(capture));
  const floats = Object.keys(expected.types).filter((name) => expected.types[name] === 'float');
  return [comparable(rows, floats), comparable(expected.rows, floats)] as const;
}
