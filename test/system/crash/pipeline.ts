import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { FANOUT } from '../../support/cli.js';
import { scratchFolder } from '../../support/context.js';
import { embeddingsReply } from '../../support/search-vectors.js';
import { HOST, run } from '../stack/process.js';
import { startProxy } from '../stack/proxy.js';
import { buildMutant, type Mutation } from './mutants.js';
import { observeTopic } from './observer.js';
import type { Random } from './random.js';
import { Runner } from './runner.js';
import type { Servers } from './servers.js';
import { FORGET_PAST_PAGES, SCHEMA, SITES, Workload } from './workload.js';

const SINKS = ['lake', 'search', 'pages'];
const SNAPSHOT_CHANGES = 100;

export type Service = 'state' | 'objects' | 'index' | 'sites';

/** A server that keeps no record of its requests, of which a long run makes too many. */
async function serveJson<Body>(answer: (body: Body, path: string) => object) {
  const server = createServer((request, response) => {
    json(request).then(
      (body) =>
        response.setHeader('content-type', 'application/json').end(JSON.stringify(answer(body as Body, request.url!))),
      () => response.destroy(),
    );
  });
  await once(server.listen(0, HOST), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

async function proxyTo(port: number) {
  const proxy = await startProxy(port);
  onTestFinished(proxy.stop);
  return proxy;
}

/** The sites note when each path was last revalidated, by `site path`. */
async function startSites() {
  const revalidatedAt = new Map<string, number>();
  const port = await serveJson<{ paths: string[] }>(({ paths }, url) => {
    for (const path of paths) revalidatedAt.set(`${url.slice(1)} ${path}`, Date.now());
    return {};
  });
  const proxy = await proxyTo(port);
  const sites = SITES.map((name) => [
    name,
    { url: `http://${HOST}:${proxy.port}/${name}`, secret: `secret-of-${name}` },
  ]);
  return { revalidatedAt, proxies: [proxy], settings: { sites: Object.fromEntries(sites) } };
}

function loopbackPortOf(address: string) {
  const [, port] = /^(?:\w+:\/\/)?(?:127\.0\.0\.1|localhost):(\d+)\/?$/.exec(address) ?? [];
  if (!port) throw new Error(`The crash test needs Weaviate on this machine, at 127.0.0.1:PORT, not at ${address}.`);
  return Number(port);
}

/** Without Weaviate the index is embedded, and what can go down is the embedding service that it depends on. */
async function startIndex(alias: string) {
  const { WEAVIATE_URL, WEAVIATE_GRPC } = process.env;
  const embedder = await proxyTo(await serveJson<{ input: string[] }>(({ input }) => embeddingsReply(input)));
  const embeddings = { url: `http://${HOST}:${embedder.port}/v1`, model: 'stand-in' };
  if (!WEAVIATE_URL) return { proxies: [embedder], settings: { embeddings } };
  const rest = await proxyTo(loopbackPortOf(WEAVIATE_URL));
  onTestFinished(async () => {
    for (const path of [`aliases/${alias}`, `schema/${alias}_v1`])
      await fetch(`${WEAVIATE_URL}/v1/${path}`, { method: 'DELETE' });
  });
  const grpc = WEAVIATE_GRPC ? await proxyTo(loopbackPortOf(WEAVIATE_GRPC)) : undefined;
  const weaviate = { url: `http://${HOST}:${rest.port}`, grpc: grpc && `${HOST}:${grpc.port}` };
  return { proxies: grpc ? [rest, grpc] : [rest], settings: { embeddings, weaviate } };
}

function collectionFor(name: string) {
  return `Products_${name}`;
}

function settingsOf(name: string, { kafka, connect, postgres }: Servers) {
  const where = 'status == "published"';
  const connector = { type: 'postgres', host: HOST, port: postgres.port, user: 'debezium', database: name };
  return {
    consumerGroupPrefix: name,
    connect: { url: connect.url },
    sources: {
      shop: {
        kafka: { brokers: kafka.brokers, sessionTimeout: '5s' },
        connector: { ...connector, topicPrefix: name, partitions: 4, properties: { 'poll.interval.ms': 100 } },
      },
    },
    tables: {
      products: {
        // The hard case: deletes carry only a key, and updates leave large values out.
        replicaIdentity: 'unchanged',
        lake: {},
        search: {
          collection: collectionFor(name),
          properties: ['name', 'price', 'body', 'revision'],
          embed: '{name}',
          where,
        },
        pages: { site: '{site}', paths: ['/products/{slug}', '/p/{id}'], where },
      },
    },
  };
}

/** A database, its connector and two runners of their own, on servers that several pipelines share. */
export async function startPipeline(servers: Servers, random: Random, mutation?: Mutation) {
  const name = `crash${Date.now().toString(36)}`;
  const cwd = scratchFolder();
  const { postgres, stores, kafka, connect } = servers;
  const [sites, index] = [await startSites(), await startIndex(collectionFor(name))];
  const [state, objects] = [await proxyTo(stores.ports.state), await proxyTo(stores.ports.objects)];
  const settings = {
    ...stores.settingsFor(name, { state: state.port, objects: objects.port }),
    ...sites.settings,
    ...index.settings,
    ...settingsOf(name, servers),
  };
  await writeFile(join(cwd, 'fanout.yaml'), JSON.stringify(settings));
  const command = mutation ? await buildMutant(scratchFolder(), mutation) : FANOUT;
  const fanout = (...args: string[]) => run(process.execPath, [command, ...args], { cwd });
  const sql = (text: string) => postgres.sql(text, name);

  const workload = new Workload(random);
  await postgres.sql(`CREATE DATABASE ${name}`);
  await sql(SCHEMA + workload.script(SNAPSHOT_CHANGES) + FORGET_PAST_PAGES + (await fanout('connectors', 'sql')));
  const unseenEvents = workload.events - Number(await sql('SELECT count(*) FROM products'));
  const connectorUrl = `${connect.url}/connectors/${name}-shop`;
  await fanout('connectors', 'apply');
  onTestFinished(async () => void (await fetch(connectorUrl, { method: 'DELETE' })));

  const runners = [new Runner(command, cwd), new Runner(command, cwd)];
  for (const runner of runners) {
    await runner.start();
    onTestFinished(() => runner.stop());
  }
  const groups = SINKS.map((sink) => `${name}-${sink}-products`);
  const topic = await observeTopic(kafka.brokers, `${name}.public.products`, groups, () => {
    for (const runner of runners) runner.assertAlive();
  });
  onTestFinished(async () => void (await topic.stop()));

  return {
    name,
    cwd,
    servers,
    workload,
    topic,
    runners,
    fanout,
    sql,
    revalidatedAt: sites.revalidatedAt,
    proxies: { state: [state], objects: [objects], index: index.proxies, sites: sites.proxies },
    write: (changes: number, ms?: number) => sql(workload.script(changes, ms)),
    /** Until Debezium has sent all that was written. */
    untilSent: () => topic.untilEvents(workload.events - unseenEvents),
    /** Until both runners have their share of every group. */
    untilCalm: () => topic.untilMembers(runners.length),
    async restartConnector() {
      const { ok, status } = await fetch(`${connectorUrl}/restart?includeTasks=true`, { method: 'POST' });
      if (!ok) throw new Error(`Kafka Connect answered the restart with HTTP ${status}.`);
    },
  };
}

export type Pipeline = Awaited<ReturnType<typeof startPipeline>>;
