import { describe, expect, test } from 'vitest';
import { grpcAddress } from '../../../functions/search/indexes/weaviate/grpc-address.js';
import { WeaviateIndex } from '../../../functions/search/indexes/weaviate/weaviate-index.js';
import type { WeaviateSettings } from '../../../shared/config/sections/search.js';
import { freshCollection, indexObject, searchIndexConformance } from '../../conformance/search-index.js';
import { type Reply, startHttpServer } from '../../support/http-server.js';
import { startRecordedWeaviate } from '../../support/weaviate-recording.js';

const settingsOf = (url: string, more: Partial<WeaviateSettings> = {}) => ({
  url,
  headers: {},
  timeout: 30_000,
  ...more,
});

const recorded = (withGrpc: boolean) => async () => {
  const { url, grpc } = await startRecordedWeaviate();
  return { index: new WeaviateIndex(settingsOf(url, withGrpc ? { grpc } : {})), name: 'Recorded' };
};

searchIndexConformance('recorded Weaviate without gRPC', recorded(false));
searchIndexConformance('recorded Weaviate with gRPC', recorded(true));

describe('recorded Weaviate', () => {
  test('refuses one object and stores its neighbours, and the error names the property but not the value', async () => {
    const { put, numbers } = await freshCollection(recorded(false));
    const errors = await put(indexObject(1, {}), indexObject(2, { stock: 'private' }), indexObject(3, {}));
    expect(errors).toMatchObject([
      undefined,
      { fault: 'record', message: expect.stringContaining('stock') },
      undefined,
    ]);
    expect(errors[1]?.message).not.toContain('private');
    expect(await numbers({})).toEqual([1, 3]);
  });

  test("a tenant for a collection without tenants is the set-up's fault", async () => {
    const { put } = await freshCollection(recorded(false));
    await expect(put(indexObject(1, {}, undefined, 'a'))).rejects.toMatchObject({ fault: 'setup' });
  });

  test("a wrong API key is the set-up's fault", async () => {
    const index = new WeaviateIndex(settingsOf((await startRecordedWeaviate()).url, { apiKey: 'not-the-key' }));
    await expect(index.upsert('Recorded', [indexObject(1, {})])).rejects.toMatchObject({ kind: 'unauthorized' });
  });

  test('says its version', async () => {
    expect(await (await recorded(false)()).index.probe()).toMatch(/^Weaviate 1\.\d+/);
  });
});

describe('a scripted Weaviate', () => {
  async function scripted(reply: (body: string) => Reply, more?: Partial<WeaviateSettings>) {
    const { url, requests } = await startHttpServer(({ body }) => reply(body));
    return { index: new WeaviateIndex(settingsOf(`${url}/v1/`, more)), requests };
  }

  test.for([
    ['store is read-only due to: resource pressure', 'transient'],
    ['connection to: OpenAI API failed with status: 429 error: slow down', 'transient'],
    ['connection to: OpenAI API failed with status: 401 error: Incorrect API key', 'setup'],
    ['something new about "a private value"', 'transient'],
  ])('an object that fails with "%s" is no dead letter', async ([message, fault]) => {
    const { index } = await scripted(() => ({ body: [{ result: { errors: { error: [{ message }] } } }] }));
    await expect(index.upsert('C', [indexObject(1, {})])).rejects.toMatchObject({
      fault,
      message: expect.not.stringContaining('private'),
    });
  });

  test('a reply that leaves objects out is a failure', async () => {
    const { index } = await scripted(() => ({ body: [{ result: {} }] }));
    await expect(index.upsert('C', [indexObject(1, {}), indexObject(2, {})])).rejects.toMatchObject({
      fault: 'transient',
    });
  });

  test("a batch over a proxy's size limit is split until only the large object is refused", async () => {
    const { index } = await scripted((body) =>
      body.length > 1000 ? { status: 413 } : { body: JSON.parse(body).objects.map(() => ({})) },
    );
    const errors = await index.upsert(
      'C',
      ['a', 'b'.repeat(1000), 'c'].map((name, at) => indexObject(at, { name })),
    );
    expect(errors.map((error) => error?.kind)).toEqual([undefined, 'record-too-large', undefined]);
  });

  test("a delete that stops at the server's limit is repeated", async () => {
    const matches = [2, 2, 1];
    const { index } = await scripted(() => ({ body: { results: { matches: matches.shift(), limit: 2 } } }));
    await index.remove(
      'C',
      [1, 2, 3, 4, 5].map((number) => indexObject(number, {})),
    );
    expect(matches).toEqual([]);
  });

  test('the one named vector of a collection is read as the vector', async () => {
    const replies = [{ class: 'C' }, { id: 'a', vectors: { default: [1, 2] } }];
    const { index } = await scripted(() => ({ body: replies.shift() }));
    expect(await index.read('C', [{ id: 'a' }])).toMatchObject([{ vector: Float32Array.of(1, 2) }]);
  });

  test('gets the API key and the configured headers', async () => {
    const { index, requests } = await scripted(() => ({}), { apiKey: 'key', headers: { 'X-OpenAI-Api-Key': 'other' } });
    await index.drop('C');
    expect(requests).toMatchObject([
      { url: '/v1/schema/C', headers: { authorization: 'Bearer key', 'x-openai-api-key': 'other' } },
    ]);
  });
});

test.for([
  ['http://localhost:8080', undefined, undefined],
  ['http://localhost:8080', 'localhost:50052', { host: 'localhost', port: 50052, secure: false }],
  ['http://localhost:8080', 'grpcs://grpc.example.com', { host: 'grpc.example.com', port: 443, secure: true }],
  ['https://example.com', 'http://[::1]:9/', { host: '[::1]', port: 9, secure: false }],
  ['https://abc.c0.gcp.weaviate.cloud', undefined, { host: 'grpc-abc.c0.gcp.weaviate.cloud', port: 443, secure: true }],
] as const)('url %s with grpc %s gives the gRPC address %o', ([url, grpc, address]) => {
  expect(grpcAddress(settingsOf(url, { grpc }))).toEqual(address);
});
