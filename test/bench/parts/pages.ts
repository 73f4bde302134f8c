import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs, { type Producer } from 'kafkajs';
import { inGroupsOf } from '../../../shared/groups.js';
import { startFanout } from '../../support/cli.js';
import { startKafka } from '../../system/stack/kafka.js';
import { scratchFolder, waitFor } from '../../system/stack/process.js';
import { type Figure, median, type Part, percentile } from '../figure.js';

const TOPIC = 'shop.public.products';
const PRODUCTS = 500;
const TENANTS = ['a', 'b', 'c'];
const QUIET_GAP_MS = 200;
// A quiet topic is one whose last storm has died down.
const CALM_MS = 3000;

const tenantOf = (id: number) => TENANTS[id % TENANTS.length]!;

/** Three sites behind one server. Revalidating a page copies the version that the database holds at that moment. */
async function startSites(database: ReadonlyMap<number, number>) {
  const sites = { requests: 0, pages: new Map<string, { version: number | undefined; at: number }>() };
  const server = createServer(async (request, response) => {
    const { paths } = (await json(request)) as { paths: string[] };
    sites.requests++;
    for (const path of paths) {
      sites.pages.set(request.url + path, { version: database.get(Number(path.split('-')[1])), at: performance.now() });
    }
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const pageOf = (id: number) => sites.pages.get(`/${tenantOf(id)}/products/p-${id}`);
  const stale = () => [...database].filter(([id, version]) => pageOf(id)?.version !== version).length;
  return { url, server, pageOf, stale, requests: () => sites.requests };
}

/** Commits updates and publishes them, as a database and Debezium would. */
function createShop(producer: Producer) {
  const database = new Map<number, number>();
  let lsn = 0;
  function update(ids: readonly number[]) {
    const messages = ids.map((id) => {
      const op = database.has(id) ? 'u' : 'c';
      database.set(id, ++lsn);
      const after = {
        id,
        tenant_id: tenantOf(id),
        slug: `p-${id}`,
        status: 'published',
        name: `Product ${id}`,
        stock: lsn,
      };
      const source = { connector: 'postgresql', table: 'products', lsn, ts_ms: Date.now() };
      return { key: JSON.stringify({ id }), value: JSON.stringify({ before: null, after, source, op }) };
    });
    return producer.send({ topic: TOPIC, messages });
  }
  return { database, update };
}

type Shop = ReturnType<typeof createShop>;
type Sites = Awaited<ReturnType<typeof startSites>>;

async function storm(shop: Shop, sites: Sites, updates: number, isConsumed: () => Promise<boolean>): Promise<Figure> {
  const [before, startedAt] = [sites.requests(), performance.now()];
  const ids = Array.from({ length: updates }, (_, at) => (at * 7919) % PRODUCTS);
  for (const group of inGroupsOf(ids, 100)) await shop.update(group);
  await waitFor('the storm to be consumed', isConsumed);
  const seconds = (performance.now() - startedAt) / 1000;
  await sleep(CALM_MS);
  await waitFor('every page to be fresh', () => sites.stale() === 0);
  const requests = sites.requests() - before;
  return {
    measure: `${updates.toLocaleString('en-US')} updates to ${PRODUCTS} products on ${TENANTS.length} sites`,
    result: `${requests} requests, ${sites.stale()} stale pages; consumed in ${seconds.toFixed(1)} s`,
    goal: 'at most 100 requests, no stale page',
    met: requests <= 100,
  };
}

async function latency(shop: Shop, sites: Sites, samples: number): Promise<Figure> {
  const times: number[] = [];
  for (let id = 0; id < samples; id++) {
    const sentAt = performance.now();
    await shop.update([id]);
    await sleep(QUIET_GAP_MS);
    await waitFor('the page to be fresh', () => sites.stale() === 0);
    times.push(sites.pageOf(id)!.at - sentAt);
  }
  const p95 = percentile(times, 0.95);
  return {
    measure: `Kafka to the request on a quiet topic, ${samples} changes`,
    result: `p95 ${p95.toFixed(0)} ms, median ${median(times).toFixed(0)} ms`,
    goal: 'p95 under 250 ms',
    met: p95 < 250,
  };
}

function configOf(brokers: string, url: string) {
  const pages = {
    site: '{tenant_id}',
    where: 'status == "published"',
    paths: ['/products/{slug}', '/'],
    tags: ['product:{id}'],
  };
  return JSON.stringify({
    sources: { shop: { kafka: { brokers } } },
    tables: { products: { topic: TOPIC, pages } },
    sites: Object.fromEntries(
      TENANTS.map((tenant) => [tenant, { url: `${url}/${tenant}`, secret: 'benchmark secret' }]),
    ),
  });
}

const pages: Part = async ({ quick }) => {
  const [kafka, folder] = await Promise.all([startKafka(), scratchFolder('pages')]);
  const client = new kafkajs.Kafka({ brokers: [kafka.brokers], logLevel: kafkajs.logLevel.NOTHING });
  const [admin, producer] = [
    client.admin(),
    client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner }),
  ];
  const shop = createShop(producer);
  const sites = await startSites(shop.database);
  const total = (offsets: { offset: string }[]) => offsets.reduce((sum, { offset }) => sum + Number(offset), 0);
  const isConsumed = async () => {
    const [committed] = await admin.fetchOffsets({ groupId: 'fanout-pages-products', topics: [TOPIC] });
    return total(committed!.partitions) === total(await admin.fetchTopicOffsets(TOPIC));
  };
  let fanout: ReturnType<typeof startFanout> | undefined;
  try {
    await Promise.all([admin.connect(), producer.connect()]);
    await admin.createTopics({ topics: [{ topic: TOPIC, numPartitions: 3 }] });
    await writeFile(join(folder.path, 'fanout.yaml'), configOf(kafka.brokers, sites.url));
    await shop.update(Array.from({ length: PRODUCTS }, (_, id) => id));
    fanout = startFanout(['run'], { cwd: folder.path });
    await waitFor('the first pages', () => sites.stale() === 0);
    await sleep(CALM_MS);
    return [await latency(shop, sites, quick ? 20 : 200), await storm(shop, sites, quick ? 5000 : 50_000, isConsumed)];
  } finally {
    fanout?.child.kill('SIGTERM');
    await Promise.all([fanout?.finished, admin.disconnect(), producer.disconnect()]);
    sites.server.close();
    await Promise.all([kafka.stop(), folder.remove()]);
  }
};

export default pages;
