import { describe, expect, it } from 'vitest';
import { jobsOf } from '../../../functions/app.js';
import { readMirror } from '../../../functions/lake/read-mirror.js';
import { runSearch } from '../../../functions/search/query/run-search.js';
import { handlerOf, subscriptionsOf } from '../../../functions/subscriptions.js';
import type { SourceRecord } from '../../../shared/record.js';
import { inBatches } from '../../support/captures.js';
import { collect } from '../../support/collect.js';
import { testContext } from '../../support/context.js';
import { event, records, type Sent, withSchema } from '../../support/debezium.js';
import { startHttpServer } from '../../support/http-server.js';

const P = '__debezium_unavailable_value';
const binlog = (file: string, pos: number) => ({ connector: 'mysql', file, pos, row: 0 });
const price = { type: 'bytes', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } };
const micros = { type: 'int64', name: 'io.debezium.time.MicroTimestamp' };
const twoParts = (id: string, part: string) => ({ ...event('c', { id, part, v: part }), key: { id, part } });

function cassandraInsert(source: object): Sent {
  const cell = (value: unknown) => ({ value, deletion_ts: null, set: true });
  const origin = { connector: 'cassandra', table: 'items', ts_ms: 1_700_000_000_000, ...source };
  return { key: { id: 1 }, value: { op: 'i', after: { id: cell(1), v: cell('a') }, source: origin } };
}

/** Each row as `<id>/<v>`, which is also its page. `stale` are the pages of rows as they were on the way. */
const CASES: Record<string, { sent: Sent[]; rows: string[]; stale?: string[] }> = {
  'a placeholder for an unchanged value': {
    sent: [event('c', { id: 1, n: 1, v: 'long' }), event('u', { id: 1, n: 2, v: P })],
    rows: ['1/long'],
  },
  'an insert, a delete and an insert at one time': {
    sent: [event('c', { id: 1, v: 'a' }), event('d', { id: 1 }), event('c', { id: 1, v: 'b' })],
    rows: ['1/b'],
    stale: ['1/a'],
  },
  'log positions that sort wrongly as text, each in a partition of its own': {
    sent: [
      { ...event('u', { id: 1, v: 'new' }, binlog('bin.000007', 1040)), partition: 0 },
      { ...event('u', { id: 1, v: 'newest' }, binlog('bin.000008', 4)), partition: 1 },
      { ...event('u', { id: 1, v: 'old' }, binlog('bin.000007', 98)), partition: 2 },
    ],
    rows: ['1/newest'],
    stale: ['1/new'],
  },
  'an LSN that goes backwards between two rows': {
    sent: [
      event('c', { id: 1, v: 'a' }, { lsn: 220, sequence: '["100","220"]' }),
      event('c', { id: 2, v: 'b' }, { lsn: 210, sequence: '["230","210"]' }),
    ],
    rows: ['1/a', '2/b'],
  },
  "one write from each of Cassandra's replicas": {
    sent: [{ snapshot: 'true' }, ...[1, 2, 3].map((pos) => ({ file: `log-${pos}`, pos }))].map(cassandraInsert),
    rows: ['1/a'],
  },
  'a tombstone alone': {
    sent: [event('c', { id: 1, v: 'a' }), event('c', { id: 2, v: 'b' }), { key: { id: 1 }, value: null }],
    rows: ['2/b'],
    stale: ['1/a'],
  },
  'a truncate': {
    sent: [
      event('c', { id: 1, v: 'a' }),
      { value: { op: 't', source: { table: 'items' } } },
      event('c', { id: 2, v: 'b' }),
    ],
    rows: ['2/b'],
    stale: ['1/a'],
  },
  'decimals of both signs': {
    sent: ['/2o=', 'AJY='].map((v, at) => withSchema(event('c', { id: at + 1, v }), { v: price })),
    rows: ['1/-1.50', '2/1.50'],
  },
  'key parts that join to the same text': {
    sent: [twoParts('x-y', 'z'), twoParts('x', 'y-z')],
    rows: ['x-y/z', 'x/y-z'],
  },
  'keys that a double cannot tell apart': {
    sent: [9007199254740992n, 9007199254740993n].map((id) => event('c', { id, v: 'a' })),
    rows: ['9007199254740992/a', '9007199254740993/a'],
  },
  'an infinite timestamp': {
    sent: [withSchema(event('c', { id: 1, v: 'a', at: 9223372036825200000n }), { v: { type: 'string' }, at: micros })],
    rows: ['1/a'],
  },
};

/** Gives each batch to a new instance of the app. What the lake and the index then hold, and the pages revalidated. */
async function deliver(batches: SourceRecord[][]) {
  const site = await startHttpServer();
  const yaml = `
sites: { shop: { url: "${site.url}", secret: a-secret-for-tests } }
tables: { items: { lake: {}, search: {}, pages: { paths: ["/{id}/{v}"] } } }`;
  let app = await testContext(yaml);
  for (const batch of batches) {
    const { context, config } = app;
    for (const subscription of subscriptionsOf(config.tables.values())) {
      expect((await handlerOf(context, subscription)(batch)).deadLetters).toEqual([]);
    }
    for (const job of jobsOf(config)) await job.drain?.(context);
    await context.close();
    app = await testContext(yaml, app);
  }
  const table = app.config.tables.get('items')!;
  const mirror = await readMirror(app.context, table);
  const { hits } = await runSearch(app.context, table, { text: '' });
  return {
    lake: (await collect(mirror.rows)).map(({ values }) => `${values.id}/${values.v}`).sort(),
    search: hits.map(({ key, properties }) => `${key.id}/${properties.v}`).sort(),
    pages: new Set(site.requests.flatMap(({ body }) => JSON.parse(body).paths.map((path: string) => path.slice(1)))),
  };
}

describe.each(Object.entries(CASES))('%s', (_, { sent, rows, stale = [] }) => {
  it('reaches every sink rightly in one batch', async () => {
    const { lake, search, pages } = await deliver([records(...sent)]);
    expect({ lake, search }).toEqual({ lake: rows, search: rows });
    expect([...pages].filter((page) => !stale.includes(page)).sort()).toEqual(rows);
  });

  it('reaches every sink rightly with a restart after each record', async () => {
    const pages = new Set([...rows, ...stale]);
    expect(await deliver(inBatches(records(...sent), 1))).toEqual({ lake: rows, search: rows, pages });
  });
});
