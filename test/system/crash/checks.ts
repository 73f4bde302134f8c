import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { TableIndex } from '../../../functions/search/table-index.js';
import { loadConfig } from '../../../shared/config/load.js';
import { Context } from '../../../shared/context.js';
import { objectId } from '../../../shared/keys.js';
import { createLogger } from '../../../shared/log.js';
import { newRow } from '../../../shared/values/value.js';
import type { Pipeline } from './pipeline.js';

const COLUMNS = ['id', 'site', 'slug', 'status', 'name', 'price', 'body', 'revision'];
const INDEXED = ['name', 'price', 'body', 'revision'];

type TextRow = Record<string, string | null>;

function asText(row: Record<string, unknown>, columns: string[]): TextRow {
  return Object.fromEntries(columns.map((column) => [column, row[column] == null ? null : String(row[column])]));
}

/** One line for each row that is missing, extra, there twice or different. */
function differences(expected: [id: string, row: TextRow][], actual: [id: string, row: TextRow][]) {
  const wanted = new Map(expected);
  const problems = actual.flatMap(([id, row]) => {
    const truth = wanted.get(id);
    wanted.delete(id);
    if (!truth) return `${id} is extra`;
    const wrong = Object.keys(truth).filter((column) => !isDeepStrictEqual(row[column], truth[column]));
    return wrong.map(
      (column) => `${truth.id} has ${column} ${row[column]?.slice(0, 30)}, not ${truth[column]?.slice(0, 30)}`,
    );
  });
  return [...problems, ...[...wanted.values()].map(({ id }) => `${id} is missing`)];
}

async function readTable({ sql }: Pipeline): Promise<TextRow[]> {
  const columns = COLUMNS.map((column) => `${column}::text`);
  return JSON.parse(await sql(`SELECT json_agg(t) FROM (SELECT ${columns} FROM products) t`));
}

function readLake({ name, servers: { stores } }: Pipeline) {
  return stores.readLake(name, ['products', 'products_changes']) as Promise<[mirror: TextRow[], changelog: TextRow[]]>;
}

function checkMirror(mirror: TextRow[], table: TextRow[]) {
  const rows = mirror.map((row) => asText(row, COLUMNS));
  return differences(
    table.map((row) => [row.id!, row]),
    rows.map((row) => [row.id!, row]),
  );
}

function checkChangelog(changelog: TextRow[], { changes, strayTombstones }: Pipeline['topic']) {
  const seen = new Set<string>();
  const problems = changelog.flatMap((row) => {
    const position = `${row._partition}:${row._offset}`;
    if (seen.has(position)) return `${position} is there twice`;
    seen.add(position);
    return changes.has(position) || strayTombstones.has(position) ? [] : `${position} is no change`;
  });
  return [...problems, ...[...changes].filter((position) => !seen.has(position)).map((at) => `${at} is missing`)];
}

async function checkIndex({ cwd }: Pipeline, table: TextRow[]) {
  const config = await loadConfig({ file: join(cwd, 'fanout.yaml') });
  const context = new Context(
    config,
    createLogger(() => {}),
  );
  const objects: [string, TextRow][] = [];
  try {
    const { index, alias } = await TableIndex.open(context, config.tables.get('products')!);
    for await (const { id, properties } of index.scan(alias)) {
      // A number that a double cannot hold is also kept whole.
      const exact = JSON.parse(String(properties._exact ?? '{}').replace(/(?<=:)-?[\d.]+(?=[,}])/g, '"$&"'));
      const row = asText({ ...properties, ...exact }, INDEXED);
      const key = /-?\d+/.exec(String(properties._key))![0];
      objects.push([id, { ...row, id: key, price: row.price && withCents(row.price) }]);
    }
  } finally {
    await context.close();
  }
  const published = table.filter(({ status }) => status === 'published');
  const idOf = ({ id }: TextRow) => objectId('products', newRow({ id: BigInt(id!) }));
  return differences(
    published.map((row) => [idOf(row), asText(row, ['id', ...INDEXED])]),
    objects,
  );
}

function withCents(price: string) {
  const [whole, cents = ''] = price.split('.');
  return `${whole}.${cents.padEnd(2, '0')}`;
}

async function changedPages({ sql }: Pipeline) {
  const committedAt = 'floor(extract(epoch FROM max(pg_xact_commit_timestamp(xmin))) * 1000)';
  const lines = await sql(`SELECT site || ' ' || path, ${committedAt} FROM page_changes GROUP BY 1`);
  return lines
    .trimEnd()
    .split('\n')
    .map((line) => line.split('|') as [page: string, time: string]);
}

/** Every way in which the sinks differ from the database, and how much was compared. */
export async function checkPipeline(pipeline: Pipeline) {
  const [table, pages] = [await readTable(pipeline), await changedPages(pipeline)];
  const [mirror, changelog] = await readLake(pipeline);
  const stale = pages.filter(([page, changedAt]) => (pipeline.revalidatedAt.get(page) ?? 0) < Number(changedAt));
  const problems = {
    mirror: checkMirror(mirror, table),
    changelog: checkChangelog(changelog, pipeline.topic),
    index: await checkIndex(pipeline, table),
    pages: stale.map(([page]) => `${page} is stale`),
    deadLetters: JSON.parse(await pipeline.fanout('dlq', 'list', '--json')) as unknown[],
  };
  return { problems, compared: { rows: table.length, pages: pages.length, offsets: pipeline.topic.changes.size } };
}
