import { randomUUID } from 'node:crypto';
import { describe, expect, onTestFinished, type TestContext, test } from 'vitest';
import { WeaviateIndex } from '../../functions/search/indexes/weaviate/weaviate-index.js';
import { verifyIndex } from '../../functions/search/rebuild/verify.js';
import { objectId } from '../../shared/keys.js';
import { Decimal, newRow } from '../../shared/values/value.js';
import { searchIndexConformance } from '../conformance/search-index.js';
import { searchRebuildConformance } from '../conformance/search-rebuild.js';
import { type Place, searchSinkConformance } from '../conformance/search-sink.js';
import { ChangeStream } from '../support/changes.js';
import { startHttpServer } from '../support/http-server.js';
import { searchApp, startEmbeddings } from '../support/search.js';
import { mirrorOf } from '../support/search-mirror.js';
import { vectorOf } from '../support/search-vectors.js';

const { WEAVIATE_URL: url = '', WEAVIATE_GRPC: grpc } = process.env;

/** A name of its own for each test. Its collections and aliases are removed when the test ends. */
function uniqueName() {
  const name = `Test${randomUUID().slice(0, 8)}`;
  onTestFinished(async () => {
    const paths = ['', 'Alias'].map((end) => `aliases/${name}${end}`);
    paths.push(...['', '_v1', '_v2'].map((end) => `schema/${name}${end}`));
    for (const path of paths) await fetch(`${url}/v1/${path}`, { method: 'DELETE' });
  });
  return name;
}

const connect = (address?: string) => async () => ({
  index: new WeaviateIndex({ url, grpc: address, headers: {}, timeout: 60_000 }),
  name: uniqueName(),
});

const place: Place = () => {
  const name = uniqueName();
  const server = `weaviate: ${JSON.stringify({ url, grpc })}`;
  return (settings, top = '', options) => searchApp(`collection: ${name}, ${settings}`, `${server}\n${top}`, options);
};

/** As Weaviate's clients make one: with a vectorizer for each named vector. */
async function createCollection(name: string, vectorizers: Record<string, object>) {
  const vectors = Object.entries(vectorizers).map(([key, vectorizer]) => [
    key,
    { vectorizer, vectorIndexType: 'hnsw' },
  ]);
  const body = JSON.stringify({ class: name, vectorConfig: Object.fromEntries(vectors) });
  const headers = { 'content-type': 'application/json' };
  expect((await fetch(`${url}/v1/schema`, { method: 'POST', headers, body })).status).toBe(200);
}

/** The server calls this stand-in for Ollama, so both must run on one machine. */
async function startOllama({ skip }: TestContext) {
  const { modules } = await (await fetch(`${url}/v1/meta`)).json();
  skip(!modules['text2vec-ollama'], 'Start Weaviate with ENABLE_MODULES=text2vec-ollama.');
  const embedded: string[] = [];
  const server = await startHttpServer(({ body }) => {
    const { input } = JSON.parse(body);
    embedded.push(...input);
    return { body: { embeddings: input.map((text: string) => vectorOf(text)) } };
  });
  return { url: server.url, embedded };
}

describe.skipIf(!url)('a real Weaviate at WEAVIATE_URL', () => {
  searchIndexConformance('Weaviate without gRPC', connect());
  describe.skipIf(!grpc)('and WEAVIATE_GRPC', () => searchIndexConformance('Weaviate with gRPC', connect(grpc)));
  searchSinkConformance('Weaviate', place, { runs: 3 });
  searchRebuildConformance('Weaviate', place);

  test("another client finds the schema and the object under the config's name and the documented id", async () => {
    const { generateUuid5 } = await import('weaviate-client');
    const app = await place()('');
    await app.write(new ChangeStream().insert({ id: 42, name: 'hat', price: new Decimal('19.90') }));
    const id = generateUuid5('products:{"id":42}');
    expect(id).toBe(objectId('products', newRow({ id: 42 })));
    const get = async (path: string) => (await fetch(`${url}/v1/${path}`)).json();
    const { alias } = app.owner;
    const object = { id, properties: { name: 'hat', price: 19.9 } };
    expect(await get(`objects/${alias}/${id}`)).toMatchObject(object);
    expect(await get(`objects?class=${alias}`)).toMatchObject({ objects: [object] });
    expect(await get(`schema/${alias}`)).toMatchObject({ vectorizer: 'none' });
  });

  test('a collection that was dropped comes back with its declared schema, and the log says how to fill it', async () => {
    const [app, stream] = [await place()(''), new ChangeStream()];
    await app.write(stream.insert({ id: 1, name: 'a' }));
    const { index, alias } = app.owner;
    const declared = await index.describe(alias);
    await index.drop(declared!.name);
    await app.write(stream.insert({ id: 2, name: 'b' }));
    expect(await index.describe(alias)).toEqual(declared);
    expect(app.logs).toMatchObject([{ level: 'warn', fields: { remedy: expect.stringContaining('--repair') } }]);
  });

  test('a collection made with one named vector keeps the vectors it is sent, so verify finds no drift', async () => {
    const model = await startEmbeddings();
    const app = await place()('embed: "{name}"', model.config());
    await createCollection(app.owner.alias, { default: { none: {} } });
    const log = [new ChangeStream().insert({ id: 1, name: 'hat' })];
    await app.write(...log);
    expect(await verifyIndex(app.owner, mirrorOf(log))).toMatchObject({ rows: 1, missing: [], different: [] });
    expect(await app.find('cap')).toMatchObject({ mode: 'hybrid', hits: [{ properties: { name: 'hat' } }] });
  });

  test("a collection made with several named vectors is the set-up's fault", async () => {
    const app = await place()('embed: "{name}"', (await startEmbeddings()).config());
    await createCollection(app.owner.alias, { a: { none: {} }, b: { none: {} } });
    await expect(app.write(new ChangeStream().insert({ id: 1, name: 'hat' }))).rejects.toMatchObject({
      fault: 'setup',
    });
  });

  test("a collection made with a vectorizer embeds the row's words and none of the added properties", async (test) => {
    const [model, app] = [await startOllama(test), await place()('')];
    const options = { apiEndpoint: model.url, vectorizeClassName: false };
    await createCollection(app.owner.alias, { default: { 'text2vec-ollama': options } });
    await app.write(new ChangeStream().insert({ id: 1, name: 'hat' }));
    expect(model.embedded).toEqual(['hat']);
  });

  test("Weaviate's own vectorizer embeds the template alone, and nothing when another column changes", async (test) => {
    const model = await startOllama(test);
    const app = await place()(
      'embed: "a {name}"',
      `embeddings: { vectorizer: text2vec-ollama, options: { apiEndpoint: "${model.url}" } }`,
    );
    const stream = new ChangeStream();
    await app.write(stream.insert({ id: 1, name: 'hat', stock: 1, note: 'x' }));
    await app.write(stream.update({ id: 1, name: 'hat', stock: 2, note: 'y' }));
    expect(model.embedded).toEqual(['a hat']);
    expect(await app.find('cap')).toMatchObject({ mode: 'hybrid', hits: [{ properties: { stock: '2' } }] });
  });
});
