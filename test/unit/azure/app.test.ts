import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Webhook } from 'standardwebhooks';
import { describe, expect, it, onTestFinished } from 'vitest';
import { captureRecords, expectedText, inBatches } from '../../support/captures.js';
import { scratchFolder } from '../../support/context.js';
import { appWith } from '../../support/functions-app.js';
import { ENTRY_POINT, startFunctionApp } from '../../support/functions-host.js';
import { startHttpServer } from '../../support/http-server.js';

const SOURCES = {
  Kafka: 'kafka: { brokers: "localhost:9092" }',
  'Event Hubs': 'eventHubs: { connectionString: "${HUBS}" }',
};
const env = {
  HUBS: 'Endpoint=sb://localhost/;SharedAccessKeyName=read;SharedAccessKey=hub-key-value',
  SECRET: `whsec_${Buffer.alloc(32, 7).toString('base64')}`,
};

const lakeOnly = (source = SOURCES.Kafka, more = '') => `
sources: { shop: { ${source} } }
tables: { products: { topic: shop.public.products, lake: {} } }
${more}`;

const everySink = (url: string, source = SOURCES.Kafka) => `
sources: { shop: { ${source} } }
tables:
  products:
    topic: shop.public.products
    lake: {}
    search: { collection: Product, properties: [name] }
    pages: { site: shop, paths: ["/products/{slug}"] }
    builds: [docs]
  public.Orders: { topic: shop.public.orders, lake: {} }
sites: { shop: { url: "${url}/revalidate", secret: "\${SECRET}" } }
builds: { docs: { url: "${url}/build" } }
http: { adminKey: admin-key-value }`;

function insertOf(id: string, offset: bigint) {
  const source = '{"connector":"postgresql","schema":"public","table":"products","lsn":1,"ts_ms":1}';
  const value = Buffer.from(
    `{"before":null,"after":{"id":${id},"name":"lamp","slug":"s"},"source":${source},"op":"c"}`,
  );
  return {
    topic: 'shop.public.products',
    partition: 0,
    offset,
    timestamp: Date.now(),
    key: Buffer.from(`{"id":${id}}`),
    value,
    headers: [],
  };
}

describe.each(Object.entries(SOURCES))('on %s', (_, source) => {
  it('each sink and topic has a function and a group of its own, takes bytes, and retries without end', async () => {
    const app = await appWith(everySink('http://127.0.0.1:9', source), { env });
    const triggers = app.functions.filter(({ trigger }) => trigger.consumerGroup);
    expect(triggers.map(({ name }) => name)).toEqual([
      ...['lake', 'search', 'pages', 'builds'].map((sink) => `${sink}-products`),
      expect.stringMatching(/^lake-public_Orders-\w{8}$/),
    ]);
    expect(new Set(triggers.map(({ trigger }) => trigger.consumerGroup)).size).toBe(5);
    for (const { trigger, retryOptions } of triggers) {
      expect(trigger).toMatchObject({ name: 'records', cardinality: 'many', dataType: 'binary' });
      expect(trigger).not.toHaveProperty('retry');
      expect(retryOptions).toMatchObject({
        maxRetryCount: -1,
        minimumInterval: { seconds: 1 },
        maximumInterval: { seconds: 60 },
      });
    }
    for (const { name } of app.functions) expect(name).toMatch(/^[a-z][\w-]{0,127}$/i);
    expect(JSON.stringify(app.functions)).not.toContain('hub-key-value');
  });

  it('a capture, with every batch sent twice, gives a mirror with the rows of the table', async () => {
    const app = await appWith(lakeOnly(source), { env });
    for (const batch of inBatches(captureRecords('postgres-shop'), 50)) {
      await app.send('lake-products', batch);
      await app.send('lake-products', batch);
    }
    await app.fireTimers();
    const summary = (rows) => rows.map(({ id, slug, stock }) => `${id} ${slug} ${stock}`).sort();
    expect(summary(await app.mirrorRows('products'))).toEqual(summary(JSON.parse(expectedText('postgres-shop')).rows));
  });

  it('keys that differ only beyond 2^53 stay two rows and two objects', async () => {
    const ids = ['9007199254740992', '9007199254740993'];
    const app = await appWith(everySink('http://127.0.0.1:9', source), { env });
    const records = ids.map((id, at) => insertOf(id, BigInt(at)));
    for (const name of ['lake-products', 'search-products']) await app.send(name, records);
    await app.fireTimers();
    expect((await app.mirrorRows('products')).map(({ id }) => String(id))).toEqual(ids);
    const found = await app.request('/api/search?table=products&q=lamp', {
      headers: { 'x-api-key': 'admin-key-value' },
    });
    expect((await found.json()).hits).toHaveLength(2);
  });
});

describe('a batch', () => {
  it('revalidates its pages with a signed request', async () => {
    const site = await startHttpServer();
    const app = await appWith(everySink(site.url), { env });
    await app.send('pages-products', [insertOf('1', 0n)]);
    const [{ body, headers }] = site.requests;
    expect(new Webhook(env.SECRET).verify(body, headers)).toMatchObject({ paths: ['/products/s'] });
  });

  it('with a garbled record succeeds, and logs the lines that the alerts look for', async () => {
    const app = await appWith(lakeOnly());
    await app.send('lake-products', [{ ...insertOf('1', 0n), value: Buffer.from('{"op":') }, insertOf('2', 1n)]);
    expect(app.entries()).toMatchObject([
      { level: 'warn', message: expect.stringMatching(/^Dead letter:/), partition: 0, offset: '0' },
      { message: 'Batch applied', table: 'products', sink: 'lake', lagSeconds: expect.any(Number) },
    ]);
  });

  it('that cannot be stored fails with a remedy, and the worker lives to take it again', async () => {
    const app = await appWith(lakeOnly(SOURCES.Kafka, 'storage: ./fanout.yaml/data'));
    for (const _ of [1, 2])
      await expect(app.send('lake-products', [insertOf('1', 0n)])).rejects.toThrow(/ENOTDIR.*\n.*fanout check/);
  });
});

describe('a route', () => {
  it('is guarded by the key in the config', async () => {
    const app = await appWith(lakeOnly(SOURCES.Kafka, 'http: { key: read-key-value }'));
    expect((await app.request('/api/health')).status).toBe(200);
    const refused = await app.request('/api/status');
    expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([401, expect.stringContaining('Basic')]);
    const status = await app.request('/api/status', { headers: { authorization: 'Bearer read-key-value' } });
    expect(await status.json()).toMatchObject({ sinks: [{ table: 'products', sink: 'lake' }] });
  });

  it('gets the exact bytes of the body, the query and its parameters, and may answer with bytes', async () => {
    const cwd = scratchFolder();
    writeFileSync(
      join(cwd, 'echo.mjs'),
      `import { registerRoute } from '${new URL('http/register.js', pathToFileURL(ENTRY_POINT))}';
      const handle = async (request, _, { name }) =>
        new Response(await request.arrayBuffer(), { status: 202, headers: { seen: name + new URL(request.url).search } });
      registerRoute({}, { name: 'echo', methods: ['POST'], path: 'echo/{name}', access: 'public', handle });`,
    );
    const app = await appWith('', { cwd, entry: join(cwd, 'echo.mjs') });
    const body = Buffer.concat([Buffer.from('\ufeff{ "n": 9007199254740993 }'), Buffer.from([0xff])]);
    const reply = await app.request('/api/echo/a?x=1&x=2', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    });
    expect([reply.status, reply.headers.get('seen')]).toEqual([202, 'a?x=1&x=2']);
    expect(Buffer.from(await reply.arrayBuffer())).toEqual(body);
  });
});

describe('loading', () => {
  const onAzure = { WEBSITE_SITE_NAME: 'shop' };

  it('fails without a config, and reads the one that FANOUT_CONFIG names', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'other.yaml'), lakeOnly());
    await expect(startFunctionApp({ cwd })).rejects.toThrow(/Cannot read the config fanout.yaml/);
    const app = await startFunctionApp({ cwd, env: { FANOUT_CONFIG: 'other.yaml' } });
    onTestFinished(app.stop);
    expect(app.ofType('kafkaTrigger')).toHaveLength(1);
  });

  it.each([
    ['storage', lakeOnly()],
    ['state', lakeOnly(SOURCES.Kafka, 'storage: azure://lake\nstate: ./state')],
    ['search index', `${everySink('http://127.0.0.1:9')}\nstorage: azure://lake`],
  ])('on Azure refuses an embedded %s', async (what, yaml) => {
    await expect(appWith(yaml, { env: { ...env, ...onAzure } })).rejects.toThrow(`The ${what} is on the local disk`);
  });

  it('takes the sample settings and the config of the compose file', async () => {
    const { Values } = JSON.parse(readFileSync('local.settings.sample.json', 'utf8'));
    const app = await appWith(readFileSync('infra/local/fanout.yaml', 'utf8'), { env: Values });
    expect(app.ofType('kafkaTrigger')).toMatchObject([
      { name: 'lake-products', trigger: { topic: 'shop.public.products' } },
      { name: 'search-products' },
    ]);
  });

  it('refuses a Key Vault reference that Azure did not resolve', async () => {
    const SECRET = '@Microsoft.KeyVault(VaultName=shop;SecretName=SECRET)';
    await expect(appWith(everySink('http://127.0.0.1:9'), { env: { SECRET } })).rejects.toThrow(
      /sites.shop.secret: SECRET is a Key Vault reference/,
    );
  });

  it('says that a Redis source has no trigger, and still serves the routes', async () => {
    const app = await appWith(lakeOnly('redis: { url: "redis://127.0.0.1:9" }'));
    await expect.poll(app.printed, { timeout: 20_000 }).toContain('a Redis source has no trigger');
    expect((await app.request('/api/health')).status).toBe(200);
  });

  it('leaves a worker that outlives a stray rejection', async () => {
    const cwd = scratchFolder();
    writeFileSync(
      join(cwd, 'stray.mjs'),
      `import '${pathToFileURL(ENTRY_POINT)}'; Promise.reject(new Error('lost link'));`,
    );
    const app = await appWith(lakeOnly(), { cwd, entry: join(cwd, 'stray.mjs') });
    await expect.poll(app.printed, { timeout: 20_000 }).toContain('Background work failed: lost link');
    expect((await app.request('/api/health')).status).toBe(200);
  });
});

it('host.json never lets the Kafka trigger commit a failed batch, and samples no log line away', () => {
  expect(JSON.parse(readFileSync('host.json', 'utf8'))).toMatchObject({
    // Earlier bundles have no commitOnFailure.
    extensionBundle: { version: '[4.37.0, 5.0.0)' },
    extensions: { kafka: { commitOnFailure: false, maxRetries: -1, autoOffsetReset: 'earliest' } },
    logging: { applicationInsights: { samplingSettings: { isEnabled: false } } },
  });
});
