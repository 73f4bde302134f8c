import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { parseAsDeployed } from '../../../cli/infra/deployed-config.js';
import { planDeployment } from '../../../cli/infra/plan.js';
import { fanout } from '../../support/cli.js';
import { scratchFolder } from '../../support/context.js';

const OUR_HUBS = 'eventHubs: { namespace: "${EVENT_HUBS_NAMESPACE}" }';
const OWN_KAFKA = 'kafka: { brokers: "kafka.example.com:9092" }';

function yamlOf({
  source = OUR_HUBS,
  storage = 'azure://lake/shop',
  tables = 'orders: { topic: Shop.Orders, lake: {} }',
  more = '',
}) {
  return `storage: "${storage}"\nsources: { shop: { ${source} } }\ntables: { ${tables} }\n${more}`;
}

const plan = async (parts = {}) => planDeployment(await parseAsDeployed(yamlOf(parts), 'fanout.yaml'));

describe('hubs', () => {
  it('are one for each topic, with a consumer group for each function that reads it', async () => {
    const tables = 'orders: { topic: Shop.Orders, lake: {}, builds: [docs] }, copy: { topic: shop.orders, lake: {} }';
    const { parameters } = await plan({
      tables,
      more: 'builds: { docs: { url: "${HOOK}" } }\nconsumerGroupPrefix: blue',
    });
    expect(parameters).toMatchObject({
      hubs: ['shop.orders'],
      consumerGroups: ['blue-lake-orders', 'blue-builds-orders', 'blue-lake-copy'].map((name) => ({
        hub: 'shop.orders',
        name,
      })),
      hubConnections: [{ prefix: 'FANOUT_HUBS_SHOP', namespace: '' }],
      readsOverKafka: false,
    });
  });

  it('need a key, and no consumer groups, when they are read through the Kafka endpoint', async () => {
    const sasl = '{ username: $ConnectionString, password: "${EVENT_HUBS_CONNECTION_STRING}" }';
    const { parameters } = await plan({
      source: `kafka: { brokers: "\${EVENT_HUBS_BROKERS}", tls: true, sasl: ${sasl} }`,
    });
    expect(parameters).toMatchObject({ hubs: ['shop.orders'], consumerGroups: [], readsOverKafka: true });
  });

  it("are not made for the user's own Kafka", async () => {
    expect((await plan({ source: OWN_KAFKA })).parameters).toMatchObject({
      hubs: [],
      consumerGroups: [],
      hubConnections: [],
    });
  });

  it("in the user's own namespace get a connection, and a list of what to create there", async () => {
    const { parameters, steps } = await plan({ source: 'eventHubs: { namespace: own.servicebus.windows.net }' });
    expect(parameters).toMatchObject({ hubs: [], hubConnections: [{ namespace: 'own.servicebus.windows.net' }] });
    expect(steps).toEqual([
      expect.stringContaining('consumer group fanout-lake-orders'),
      expect.stringContaining('Data Receiver'),
    ]);
  });

  it('beyond the ten of a Standard namespace need Premium', async () => {
    const tables = Array.from({ length: 11 }, (_, at) => `t${at}: { topic: t${at}, lake: {} }`).join();
    await expect(plan({ tables })).rejects.toThrow('needs 11 hubs, and Standard allows 10');
    expect((await plan({ tables, more: 'deploy: { eventHubs: { sku: Premium } }' })).parameters.hubs).toHaveLength(11);
  });
});

describe('settings', () => {
  it('come from Key Vault unless they have a plain value or a default, whatever the environment holds', async () => {
    vi.stubEnv('HOOK', 'https://example.com/from-the-shell');
    onTestFinished(() => void vi.unstubAllEnvs());
    const more = `
state: "\${REDIS_URL}"
sites: { a: { url: "\${SITE}/api/revalidate", secret: "\${SITE_SECRET}" } }
builds: { docs: { url: "\${HOOK}", quiet: "\${QUIET}", maxWait: "\${WAIT:-2m}" } }
http: { port: "\${HTTP_PORT}" }
deploy: { settings: { SITE: "https://a.example.com", RETRIES: 3 }, secrets: [AWS_SECRET_ACCESS_KEY] }`;
    const { parameters } = await plan({ more });
    expect(parameters.settings).toEqual({ SITE: 'https://a.example.com', RETRIES: '3' });
    expect(Object.keys(parameters.vaultSettings)).toEqual([
      'AWS_SECRET_ACCESS_KEY',
      'HOOK',
      'HTTP_PORT',
      'QUIET',
      'REDIS_URL',
      'SITE_SECRET',
    ]);
    expect(parameters).toMatchObject({ vaultSettings: { SITE_SECRET: 'SITE-SECRET' }, stateInTables: false });
    expect(JSON.stringify(parameters)).not.toMatch(/from-the-shell|\.invalid/);
  });

  it("leave the database's password out of the vault, since only Kafka Connect needs it", async () => {
    const connector = '{ type: postgres, host: db, user: cdc, password: "${DB_PASSWORD}", database: shop }';
    const { parameters } = await plan({
      source: `${OUR_HUBS}, connector: ${connector}`,
      tables: 'orders: { lake: {} }',
    });
    expect(parameters.vaultSettings).toEqual({});
    expect(parameters).toMatchObject({
      hubs: ['shop.public.orders'],
      settings: { DB_PASSWORD: expect.stringContaining('unknown') },
    });
  });

  it('let one config keep its lake in a folder at home and in a container on Azure', async () => {
    const { parameters } = await plan({
      storage: '${STORAGE:-./data}',
      more: 'deploy: { settings: { STORAGE: "azure://lake" } }',
    });
    expect(parameters).toMatchObject({ lakeContainer: 'lake', stateInTables: true });
  });
});

it("a lake in the user's own account is not made, and the roles to grant are listed", async () => {
  const { parameters, steps } = await plan({ more: 'azure: { account: ownlake }' });
  expect(parameters).toMatchObject({ lakeContainer: '', stateInTables: false });
  expect(steps).toEqual([
    expect.stringContaining('Blob Data Contributor'),
    expect.stringContaining('Table Data Contributor'),
  ]);
});

it.each([
  ['a lake on the local disk', { storage: './data' }, /storage is on the local disk/],
  ['a container that cannot exist', { storage: 'azure://My_Lake' }, /storage: No container can have this name/],
  ['a hub that cannot exist', { tables: 'a: { topic: _a, lake: {} }' }, /tables.a.topic: No event hub/],
  [
    'a topic that only Key Vault knows',
    { tables: 'a: { topic: "${TOPIC}", lake: {} }' },
    /tables.a.topic: .* TOPIC has no known value/,
  ],
  ['more retention than the tier has', { more: 'deploy: { eventHubs: { retention: 8d } }' }, /192 hours of retention/],
  [
    'a secret as a plain setting',
    { more: 'hashKey: "${KEY}"\ndeploy: { settings: { KEY: very-secret } }' },
    /settings.KEY: This is a secret/,
  ],
  ['settings that differ only in case', { more: 'hashKey: "${KEY}"\ndeploy: { secrets: [key] }' }, /only in case/],
  [
    'a function that does not exist',
    { more: 'deploy: { alwaysReady: lake-order }' },
    /no trigger or timer called lake-order/,
  ],
  [
    'a setting of a namespace that is not made',
    { source: OWN_KAFKA, more: 'hashKey: "${EVENT_HUBS_CONNECTION_STRING}"' },
    /nothing in this config/,
  ],
  [
    'a password that the app would refuse',
    { source: 'kafka: { brokers: "a:1", sasl: { username: u, password: in-the-file } }' },
    /only from an app setting/,
  ],
  ['a variable that no stand-in fits', { more: 'azure: { scheme: "${SCHEME}" }' }, /azure.scheme: Use one of/],
  ['a misspelt key', { more: 'deploy: { nme: shop }' }, /fanout.yaml:4: deploy.nme: Unknown key. Did you mean name/],
])('%s is refused before anything is deployed', async (_, parts, message) => {
  await expect(plan(parts)).rejects.toMatchObject({ kind: 'config', message: expect.stringMatching(message) });
});

describe('fanout infra', () => {
  it('prints the example parameter file for the example config, and the secrets to set', async () => {
    const { status, stdout, stderr } = await fanout(['infra', '--config', 'fanout.example.yaml'], { cwd: 'infra' });
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toEqual(JSON.parse(readFileSync('infra/main.parameters.example.json', 'utf8')));
    expect(stderr).toContain('Set the secret SITE-SECRET in the vault.');
  });

  it('--check passes on what --out wrote, and names each difference once the config has changed', async () => {
    const cwd = scratchFolder();
    const run = (option: string) => fanout(['infra', option, 'parameters.json'], { cwd });
    writeFileSync(join(cwd, 'fanout.yaml'), yamlOf({}));
    expect(await run('--check')).toMatchObject({ status: 1, stderr: expect.stringContaining('--out parameters.json') });
    expect((await run('--out')).status).toBe(0);
    expect((await run('--check')).status).toBe(0);

    writeFileSync(
      join(cwd, 'fanout.yaml'),
      yamlOf({ tables: 'orders: { topic: other, lake: {} }', more: 'hashKey: "${HASH_KEY}"' }),
    );
    const { status, stderr } = await run('--check');
    expect(status).toBe(1);
    for (const line of [
      'hubs lacks "other"',
      'hubs should not have "shop.orders"',
      'vaultSettings.HASH_KEY should be "HASH-KEY"',
    ]) {
      expect(stderr).toContain(line);
    }
  });
});
