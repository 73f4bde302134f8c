import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { StateCache } from '../../../functions/search/embeddings/caches/state-cache.js';
import { CircuitBreaker } from '../../../functions/search/embeddings/circuit-breaker.js';
import { embeddingsUrl } from '../../../functions/search/embeddings/openai-embedder.js';
import { cutToBytes, planRequests } from '../../../functions/search/embeddings/text.js';
import { search } from '../../../functions/search/index.js';
import { FanoutError } from '../../../shared/errors.js';
import { vectorCacheConformance } from '../../conformance/vector-cache.js';
import { ChangeStream } from '../../support/changes.js';
import { MemoryStateStore } from '../../support/memory-stores.js';
import { searchApp, startEmbeddings } from '../../support/search.js';

const EMBED = 'embed: "{name}"';
const store = new MemoryStateStore();

vectorCacheConformance('the state store', async () => new StateCache(store));

async function setUp(fault?: Parameters<typeof startEmbeddings>[0], more = '', settings = EMBED) {
  const [model, stream] = [await startEmbeddings(fault), new ChangeStream()];
  const app = await searchApp(settings, model.config(more));
  const rows = (...names: (string | null)[]) => names.map((name, id) => stream.insert({ id, name }));
  return { model, stream, app, rows, restart: () => searchApp(settings, model.config(more), app.shared) };
}

describe('paying only for changed text', () => {
  test('several updates to a row embed its last text, and equal texts embed once', async () => {
    const { app, model, stream } = await setUp();
    await app.write(
      ...['a', 'b', 'c'].map((name) => stream.update({ id: 1, name })),
      stream.insert({ id: 2, name: 'c' }),
    );
    await app.write(stream.insert({ id: 3, name: 'c' }));
    expect(model.embedded).toEqual(['c']);
    expect(await search.figures!(app.context, app.table)).toEqual({ embeddingsComputed: 1, embeddingsSaved: 2 });
  });

  test.for(['kept', 'lost'])('a price change after a restart embeds nothing when the cache is %s', async (cache) => {
    const { app, model, stream, restart } = await setUp();
    await app.write(stream.insert({ id: 1, name: 'hat', price: 1.5 }));
    const [{ vector }] = await app.stored();
    if (cache === 'lost') (app.state as MemoryStateStore).spaces.delete('search/vectors');
    await (await restart()).write(stream.update({ id: 1, price: 2.5 }, { missing: ['name'] }));
    expect(model.embedded).toEqual(['hat']);
    expect(await app.stored()).toMatchObject([{ vector, properties: { price: 2.5 } }]);
  });

  test('when the third of five requests keeps failing, texts already embedded are not sent again', async () => {
    let down = true;
    const { app, model, rows, restart } = await setUp(
      (texts) => (down && texts[0] === 'c' ? { status: 500 } : undefined),
      'batchSize: 1, concurrency: 1',
    );
    const changes = rows('a', 'b', 'c', 'd', 'e');
    await expect(app.write(...changes)).rejects.toMatchObject({ fault: 'transient' });
    down = false;
    await (await restart()).write(...changes);
    expect(model.embedded).toEqual(['a', 'b', 'c', 'd', 'e']);
  });

  test('each row gets the vector of its own text, whatever order the reply has', async () => {
    const { app, rows } = await setUp(undefined, '', `${EMBED}, alpha: 1`);
    await app.write(...rows('a', 'b', 'c'));
    for (const name of ['a', 'b', 'c']) expect((await app.names(name))[0]).toBe(name);
  });
});

describe('awkward text', () => {
  test('a row whose template values are all blank is stored without a vector', async () => {
    const { app, model, rows } = await setUp(undefined, '', 'embed: "{name}. {absent}"');
    await app.write(...rows(null, ' ', 'hat'));
    expect(model.embedded).toEqual(['hat.']);
    expect(await app.stored()).toHaveLength(3);
  });

  test('long text is cut to the limit, and further for a model that still refuses it', async () => {
    const { app, model, rows } = await setUp((texts) =>
      texts.some((text) => text.length > 1000) ? { status: 400 } : undefined,
    );
    expect(await app.write(...rows('é'.repeat(100_000), 'hat'))).toEqual([]);
    expect(JSON.parse(model.requests[0]!.body).input[0]).toHaveLength(4095);
    expect(model.embedded).toEqual(['é'.repeat(511), 'hat']);
  });

  test('one text that the model refuses is a dead letter, and its neighbours land', async () => {
    const { app, rows } = await setUp((texts) =>
      texts.includes('bad') ? { status: 400, body: 'bad is bad' } : undefined,
    );
    const changes = rows('a', 'b', 'bad', 'c');
    expect(await app.write(...changes)).toMatchObject([
      { change: { record: changes[2]!.record }, error: { message: expect.not.stringContaining('bad') } },
    ]);
    expect((await app.names()).sort()).toEqual(['a', 'b', 'c']);
  });

  test('cutting keeps whole characters, and requests keep their order within both limits', () => {
    fc.assert(
      fc.property(fc.array(fc.string({ unit: 'binary' })), fc.integer({ min: 4, max: 40 }), (texts, bytes) => {
        const cut = texts.map((text) => cutToBytes(text, bytes));
        for (const [at, text] of cut.entries()) expect([...texts[at]!].slice(0, [...text].length)).toEqual([...text]);
        const requests = planRequests(cut, 3, bytes);
        expect(requests.flat()).toEqual(cut);
        expect(requests.filter((request) => request.length > 3 || Buffer.byteLength(request.join('')) > bytes)).toEqual(
          [],
        );
      }),
    );
  });
});

describe('a failing service', () => {
  test.for([
    ['a wrong key', { status: 401 }],
    ['a wrong address', { status: 404 }],
    ['a model that it does not know', { status: 400 }],
    ['spent credit', { status: 429, body: { error: { code: 'insufficient_quota' } } }],
  ] as const)("%s is the set-up's fault and makes no dead letter", async ([, reply]) => {
    const { app, rows } = await setUp(() => reply);
    await expect(app.write(...rows('a', 'b'))).rejects.toMatchObject({ fault: 'setup' });
  });

  test.for([['<html>'], [{ data: [] }], [{ data: [{ embedding: ['x'] }] }]])(
    'the reply %j is retried',
    async ([body]) => {
      const { app, model, rows } = await setUp((_, call) => (call === 1 ? { body } : undefined));
      await app.write(...rows('a'));
      expect(model.requests).toHaveLength(2);
    },
  );

  test('Retry-After is waited out', async () => {
    const times: number[] = [];
    const { app, rows } = await setUp((_, call) => {
      times.push(performance.now());
      return call === 1 ? { status: 429, headers: { 'retry-after-ms': '600' } } : undefined;
    });
    await app.write(...rows('a'));
    expect(times[1]! - times[0]!).toBeGreaterThan(590);
  });

  test('a request that gets no answer times out', async () => {
    const { app, rows } = await setUp(() => new Promise(() => {}), 'timeout: 20ms');
    await expect(app.write(...rows('a'))).rejects.toMatchObject({ kind: 'timeout' });
  });

  test('a query falls back to keywords and says so', async () => {
    const { app, rows } = await setUp((_, call) => (call > 1 ? { status: 503 } : undefined));
    await app.write(...rows('hat', 'cap'));
    expect(await app.find('hat')).toMatchObject({
      mode: 'keyword',
      notice: expect.any(String),
      hits: [{ properties: { name: 'hat' } }],
    });
  });

  test('the breaker opens after five failures, lets one call through after the pause, and closes on its success', async () => {
    let [now, calls] = [0, 0];
    const breaker = new CircuitBreaker(() => now);
    const fail = () =>
      breaker.run(() => Promise.reject(new FanoutError('unavailable', `Call ${++calls}.`))).catch((error) => error);
    for (let tries = 0; tries < 7; tries++) await fail();
    expect(await fail()).toMatchObject({ message: 'Call 5. Calls to it are paused.', retryAfterMs: 5000 });
    now = 5000;
    const succeed = () => breaker.run(async () => 'ok');
    expect((await Promise.allSettled([succeed(), succeed()])).map(({ status }) => status)).toEqual([
      'fulfilled',
      'rejected',
    ]);
    expect(await Promise.all([succeed(), succeed()])).toEqual(['ok', 'ok']);
  });
});

describe('providers', () => {
  test.for([
    ['apiKey: secret-key, dimensions: 16', '/v1/embeddings', { authorization: 'Bearer secret-key' }],
    ['apiKey: secret-key, dimensions: 16, apiVersion: preview', '/v1/embeddings', { 'api-key': 'secret-key' }],
  ] as const)('{ %s } calls %s with its kind of credentials', async ([more, url, headers]) => {
    const { app, model, rows } = await setUp(undefined, more);
    await app.write(...rows('a'));
    expect(model.requests).toMatchObject([{ url, headers, body: '{"model":"small","input":["a"],"dimensions":16}' }]);
  });

  test.for([
    ['https://api.openai.com/v1/', 'https://api.openai.com/v1/embeddings'],
    ['http://localhost:11434/v1/embeddings', 'http://localhost:11434/v1/embeddings'],
    [
      'https://r.openai.azure.com',
      'https://r.openai.azure.com/openai/deployments/my%20model/embeddings?api-version=2024-10-21',
    ],
    ['https://r.openai.azure.com/openai/v1', 'https://r.openai.azure.com/openai/v1/embeddings'],
    [
      'https://gw.example.com/openai/deployments/d/embeddings?api-version=1',
      'https://gw.example.com/openai/deployments/d/embeddings?api-version=1',
    ],
  ])('%s leads to %s', ([url, expected]) => {
    expect(String(embeddingsUrl({ url, model: 'my model' } as never))).toBe(expected);
  });

  test('a folder without a model says what it lacks', async () => {
    await expect(searchApp(EMBED, 'embeddings: { folder: ./absent }')).rejects.toMatchObject({
      kind: 'config',
      message: expect.stringContaining('.onnx'),
    });
  });
});
