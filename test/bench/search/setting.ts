import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { openHandler } from '../../../functions/handler.js';
import { search } from '../../../functions/search/index.js';
import { parseConfig } from '../../../shared/config/load.js';
import { Context } from '../../../shared/context.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { createLogger } from '../../../shared/log.js';
import type { SourceRecord } from '../../../shared/record.js';
import { embeddingsReply } from '../../support/search-vectors.js';
import { scratchFolder } from '../../system/stack/process.js';

export const BATCH_SIZE = 1000;
export const DIMENSIONS = 384;
export const TOPIC = 'shop.public.products';

const WORDS = 'linen wool cotton shirt coat sock summer winter light warm blue green classic slim soft woven'.split(
  ' ',
);

export async function weaviate(method: string, path: string, body?: unknown) {
  const init = { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(`${process.env.WEAVIATE_URL}/v1/${path}`, init);
  const text = await response.text();
  if (text.includes('"errors"') || (!response.ok && method !== 'DELETE')) throw new Error(text.slice(0, 300));
  return text ? JSON.parse(text) : undefined;
}

export async function assertCount(collection: string, expected: number, where = '') {
  const { data } = await weaviate('POST', 'graphql', { query: `{Aggregate{${collection}${where}{meta{count}}}}` });
  const { count } = data.Aggregate[collection][0].meta;
  if (count !== expected) throw new Error(`${collection} holds ${count} objects, not ${expected}.`);
}

export function productEvent(id: number, offset: number, price = 19.5) {
  const word = (at: number) => WORDS[(id >> (at % 12)) % WORDS.length];
  const description = Array.from({ length: 20 }, (_, at) => word(at)).join(' ');
  const after = { id, name: `Product p${id}`, description, category: word(0), price, stock: id % 50 };
  const source = { connector: 'postgresql', table: 'products', lsn: offset, ts_ms: offset };
  return { key: JSON.stringify({ id }), value: JSON.stringify({ op: offset === id ? 'c' : 'u', after, source }) };
}

/** One record for each of the first `count` products. */
export function productRecords(count: number, firstOffset = 0, price?: number): SourceRecord[] {
  return Array.from({ length: count }, (_, id) => {
    const offset = firstOffset + id;
    const { key, value } = productEvent(id, offset, price);
    const bytes = { key: Buffer.from(key), value: Buffer.from(value) };
    return { topic: TOPIC, partition: 0, offset: BigInt(offset), timestamp: offset, headers: [], ...bytes };
  });
}

/** An OpenAI-compatible endpoint that takes `delayMs` for each call, and counts them. */
export async function startModel(delayMs: number) {
  let calls = 0;
  const server = createServer(async (request, response) => {
    calls++;
    const [{ input }] = await Promise.all([json(request) as Promise<{ input: string[] }>, sleep(delayMs)]);
    response.end(JSON.stringify(embeddingsReply(input, DIMENSIONS)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`;
  return { url, calls: () => calls, stop: () => server.close().closeAllConnections() };
}

export async function seconds(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Local storage, and collections that are all dropped by `remove`. */
export async function startProject(modelUrl?: string) {
  const folder = await scratchFolder('search-bench');
  const names: string[] = [];
  const newName = () => names[names.push(`Bench${randomUUID().slice(0, 8)}`) - 1]!;
  const configFor = (collection: string, more = {}) =>
    JSON.stringify({
      weaviate: { url: process.env.WEAVIATE_URL },
      embeddings: modelUrl && { url: modelUrl, model: 'stand-in' },
      tables: { products: { topic: TOPIC, search: { collection, embed: '{name}. {description}' } } },
      ...more,
    });

  /** Starts a new instance, and times the records' whole way from bytes to Weaviate and row memory. */
  async function consume(collection: string, records: readonly SourceRecord[]) {
    const config = await parseConfig(configFor(collection), { file: join(folder.path, 'fanout.yaml') });
    const context = new Context(config, createLogger(console.error));
    const handle = await openHandler(context, search, config.tables.get('products')!);
    const taken = await seconds(async () => {
      for (const batch of inGroupsOf(records, BATCH_SIZE)) await handle(batch);
    });
    await context.close();
    return taken;
  }

  /** A new collection with the schema of another. */
  async function copySchema(collection: string) {
    const name = newName();
    await weaviate('POST', 'schema', { ...(await weaviate('GET', `schema/${collection}`)), class: name });
    return name;
  }

  async function remove() {
    for (const path of names.flatMap((name) => [`aliases/${name}`, `schema/${name}_v1`, `schema/${name}`])) {
      await weaviate('DELETE', path);
    }
    await folder.remove();
  }
  return { path: folder.path, newName, configFor, consume, copySchema, remove };
}
