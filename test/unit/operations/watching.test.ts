import { SpanStatusCode, trace } from '@opentelemetry/api';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect, onTestFinished, test, vi } from 'vitest';
import { routesOf } from '../../../functions/app.js';
import { answer } from '../../../functions/http/answer.js';
import { handlerOf, subscriptionsOf } from '../../../functions/subscriptions.js';
import type { Context } from '../../../shared/context.js';
import { FanoutError } from '../../../shared/errors.js';
import type { SinkDefinition } from '../../../shared/sink.js';
import { testContext } from '../../support/context.js';
import { event, records } from '../../support/debezium.js';
import { startHttpServer } from '../../support/http-server.js';

const CONFIG = 'tables: { items: { search: {} } }\nhttp: { key: reader-key, adminKey: admin-key }';
const READER = { authorization: 'Bearer reader-key' };

function get(context: Context, path: string, headers: Record<string, string> = {}) {
  const route = routesOf(context.config).find((known) => known.path === path)!;
  return answer(route, new Request(`http://127.0.0.1/api/${path}`, { headers }), context, {});
}

/** An instance whose search sink fails with the given errors, one batch each, and then works. */
async function instance(failures: Error[] = [], stores = {}) {
  const made = await testContext(CONFIG, stores);
  const write = async () => (failures.length > 0 ? Promise.reject(failures.shift()) : []);
  const sink: SinkDefinition = { name: 'search', serves: () => true, open: async () => ({ write }) };
  return { ...made, handle: handlerOf(made.context, { sink, table: made.config.tables.get('items')! }) };
}

function batch(timestamp = Date.now() - 90_000) {
  return records(
    { ...event('c', { id: 1, name: 'a private value' }), timestamp },
    { key: { id: 2 }, value: '{"a private', timestamp },
  );
}

test('a batch is logged and traced with its place, and without row values', async () => {
  const spans = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }));
  onTestFinished(() => trace.disable());
  const { handle, logs } = await instance([new FanoutError('unauthorized', 'The key admin-key was refused.')]);
  await expect(handle(batch())).rejects.toThrow();
  await handle(batch());

  const place = { table: 'items', sink: 'search', topic: 'shop.public.items', partition: 0, offsets: '0:0-1' };
  expect(logs.filter(({ fields }) => fields.event === 'batch')).toMatchObject([
    { level: 'error', message: 'Batch failed: The key *** was refused.', fields: { ...place, fault: 'setup' } },
    { level: 'info', message: 'Batch applied', fields: { ...place, changes: 1, deadLetters: 1 } },
  ]);
  const finished = spans.getFinishedSpans().map(({ attributes, status }) => ({ attributes, status }));
  expect(finished).toMatchObject([
    { attributes: place, status: { code: SpanStatusCode.ERROR } },
    { attributes: { ...place, changes: 1 } },
  ]);
  expect(JSON.stringify([logs, finished])).not.toMatch(/private|admin-key/);
});

test('status comes from the stores, so another instance shows a failure, and then its end', async () => {
  const first = await instance([new FanoutError('unavailable', 'Weaviate is <b>down</b>.')]);
  const { context: other } = await instance([], { objects: first.objects, state: first.state });
  const producedAt = Date.now() - 90_000;
  await expect(first.handle(batch(producedAt))).rejects.toThrow();
  const page = () => get(other, 'status', { ...READER, accept: 'text/html' }).then((reply) => reply.text());
  await expect.poll(page).toContain('Weaviate is &#60;b&#62;down');

  await first.handle(batch(producedAt));
  await first.context.close();
  const { sinks, deadLetters } = await (await get(other, 'status', READER)).json();
  expect({ sinks, deadLetters }).toMatchObject({
    deadLetters: 1,
    sinks: [{ table: 'items', sink: 'search', freshAsOf: producedAt, deadLetters: 1 }],
  });
  expect(sinks[0]).not.toHaveProperty('failure');
  expect(sinks[0].lagSeconds).toBeGreaterThanOrEqual(90);
});

test('a site that is down fails no batch, yet shows in the status and in the log that the alert reads', async () => {
  const site = await startHttpServer(() => ({ status: 503 }));
  const tables = { items: { pages: { site: 'shop', paths: ['/{id}'] } } };
  const sites = { shop: { url: site.url, secret: 'a-shared-secret' } };
  const { context, config, logs } = await testContext(JSON.stringify({ tables, sites, http: { key: 'reader-key' } }));
  await handlerOf(context, subscriptionsOf(config.tables.values())[0]!)(records(event('c', { id: 1 })));
  await expect
    .poll(() => logs)
    .toContainEqual(expect.objectContaining({ level: 'warn', fields: expect.objectContaining({ site: 'shop' }) }));

  vi.setSystemTime(Date.now() + 600_000);
  onTestFinished(() => void vi.useRealTimers());
  const page = await (await get(context, 'status', { ...READER, accept: 'text/html' })).text();
  expect(page).toContain('>behind<');
  expect(page).toMatch(/items, pages: a page has waited 1\d min. <code>fanout sites list<\/code>/);
});

test('a batch succeeds though its progress cannot be stored', async () => {
  const { handle, objects } = await instance();
  objects.put = () => Promise.reject(new Error('Down.'));
  expect((await handle(batch())).changes).toBe(1);
});

test('Prometheus gets what was counted before and after its first scrape', async () => {
  const { context, handle } = await instance();
  const scrape = async () => (await get(context, 'metrics', READER)).text();
  await handle(batch());
  expect(await scrape()).toMatch(/^fanout_records_total\{table="items",sink="search"[^}]*\} 2$/m);
  await handle(batch());
  context.metrics.add('pages.requests', 1, { site: 'a"b' });
  const text = await scrape();
  expect(text).toMatch(/^fanout_records_total\{[^}]*\} 4$/m);
  expect(text).toMatch(/^fanout_lag_seconds\{[^}]*\} 9\d/m);
  expect(text).toContain('fanout_pages_requests_total{site="a\\"b"');
});

test('health needs no key, and says that a store is down without saying where', async () => {
  const { context, state } = await instance();
  expect((await get(context, 'health')).status).toBe(200);
  state.get = () => Promise.reject(new FanoutError('unavailable', 'redis.internal refused.'));
  const reply = await get(context, 'health');
  expect([reply.status, await reply.json()]).toEqual([
    503,
    { status: 'failing', checks: { storage: 'ok', state: 'unavailable' } },
  ]);
});

test.each([
  [{}, 401],
  [{ authorization: 'Bearer wrong' }, 401],
  [{ authorization: 'Bearer ' }, 401],
  [READER, 200],
  [{ 'x-api-key': 'admin-key' }, 200],
  [{ authorization: `Basic ${btoa('anyone:reader-key')}` }, 200],
])('status with the headers %j answers %i', async (headers, status) => {
  expect((await get((await instance()).context, 'status', headers)).status).toBe(status);
});

test('the read key does not open an admin route, and with no key set a route is closed', async () => {
  const route = {
    name: 'r',
    methods: ['GET'],
    path: 'r',
    access: 'admin',
    handle: async () => new Response(),
  } as const;
  const request = new Request('http://127.0.0.1/api/r', { headers: READER });
  expect((await answer(route, request, (await instance()).context, {})).status).toBe(401);
  expect((await get((await testContext('')).context, 'status', READER)).status).toBe(403);
});
