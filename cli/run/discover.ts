import type { Table } from '../../shared/config/config.js';
import { defaultTable } from '../../shared/config/load.js';
import { lastPartOf } from '../../shared/debezium/names.js';
import { sourceTableOf } from '../../shared/debezium/source-table.js';
import { peek, transportOf } from '../transports/index.js';
import { probe } from './probe.js';
import { giveUp, persist, type Run } from './run.js';
import { pause } from './signals.js';
import { claimTableName } from './table-names.js';

const LOOK_AGAIN_MS = 15_000;
const RECORDS_PROBED = 100;
/** The topics that Kafka, Connect, registries and Debezium keep for themselves. Some look like flattened rows. */
const HOUSEKEEPING = /^_|connect.*[-_.](configs?|offsets?|status(es)?)$|(schema|db)[-_.]?(history|changes)|^kafkasql-/i;

/** The table that a topic's first events name. Null when they hold no changes, and undefined when there are none. */
async function sourceTableIn({ context }: Run, source: string, topic: string): Promise<string | null | undefined> {
  let found: string | null | undefined;
  for await (const record of peek(context, defaultTable(topic, { source, topic }), { limit: RECORDS_PROBED })) {
    const decoded = await probe(record, context.config.sources.get(source));
    const named = decoded?.kind === 'skipped' ? undefined : sourceTableOf(record);
    if (named !== undefined) return named;
    found = decoded?.kind === 'change' ? lastPartOf(topic) : (found ?? null);
  }
  return found;
}

async function findTables(run: Run, source: string, known: Set<string>, found: Table[]): Promise<void> {
  const { context } = run;
  const topics = await (await transportOf(context, source)).topics();
  for (const topic of topics.sort()) {
    if (known.has(topic) || run.signal.aborted) continue;
    const sourceTable = HOUSEKEEPING.test(topic) ? null : await sourceTableIn(run, source, topic);
    if (sourceTable === undefined) continue;
    if (sourceTable !== null) {
      // Two sources may each have a topic of this name.
      const origin = { sourceTable, topic: context.config.sources.size > 1 ? `${source}.${topic}` : topic };
      found.push(defaultTable(await claimTableName(context, origin), { source, topic }));
    } else if (!topic.startsWith('_')) context.log.info(`Passing over ${topic}, which holds no change events.`);
    known.add(topic);
  }
}

/** A lake table for each topic of changes in the sources. A run without an end keeps looking for new ones. */
export async function* discoverTables(run: Run): AsyncIterable<Table> {
  const { config } = run.context;
  const sources = [...config.sources].flatMap(([name, { sanity }]) =>
    sanity ? [] : { name, known: new Set<string>() },
  );
  while (!run.signal.aborted) {
    for (const { name, known } of sources) {
      const part = `Finding the topics of ${name}`;
      const found: Table[] = [];
      await persist(run, { part }, () => findTables(run, name, known, found)).catch((cause: unknown) =>
        giveUp(run, part, cause),
      );
      for (const table of found) config.tables.set(table.name, table);
      yield* found;
    }
    if (run.patienceMs !== undefined) return;
    await pause(LOOK_AGAIN_MS, run.signal);
  }
}
