import { describe, expect, it } from 'vitest';
import { identityConnectionOf } from '../../../functions/triggers/event-hubs-binding.js';
import { functionName, planTriggers, unreadTables } from '../../../functions/triggers/plan.js';
import { parseConfig } from '../../../shared/config/load.js';

const pem = (kind: string) => `-----BEGIN ${kind}-----\nMIIB\n-----END ${kind}-----\n`;

function configOf(source: string, env = {}, table = 'topic: shop.orders') {
  return parseConfig(`sources: { shop: { ${source} } }\ntables: { orders: { lake: {}, ${table} } }`, {
    file: '/app/fanout.yaml',
    env,
  });
}

async function bindingOf(source: string, env = {}, table?: string) {
  return planTriggers(await configOf(source, env, table), env)[0].binding;
}

describe('a Kafka binding', () => {
  const kafka = (more = '') => `kafka: { brokers: ["a:9092", "b:9092"], ${more} }`;
  const sasl = (more = '') => `sasl: { username: app, password: "\${PASSWORD}", ${more} }`;
  const env = { PASSWORD: 'hunter2-hunter2' };

  it('names its brokers, one topic and a group of its own, and asks for keys as bytes', async () => {
    expect((await bindingOf(kafka())).properties).toEqual({
      type: 'kafkaTrigger',
      brokerList: 'a:9092,b:9092',
      topic: 'shop.orders',
      consumerGroup: 'fanout-lake-orders',
      keyDataType: 'binary',
      protocol: 'plaintext',
    });
  });

  it.each([
    ['tls: true', { protocol: 'ssl' }],
    [sasl(), { protocol: 'saslPlaintext', authenticationMode: 'plain', username: 'app', password: '%PASSWORD%' }],
    [`tls: true, ${sasl('mechanism: scram-sha-256')}`, { protocol: 'saslSsl', authenticationMode: 'scramSha256' }],
    [`tls: {}, ${sasl('mechanism: scram-sha-512')}`, { protocol: 'saslSsl', authenticationMode: 'scramSha512' }],
  ])('sets the protocol for %s, without which the trigger ignores credentials', async (settings, expected) => {
    expect((await bindingOf(kafka(settings), env)).properties).toMatchObject(expected);
  });

  it.each(['hunter2-hunter2', 'prefix-${PASSWORD}', '${UNSET:-hunter2-hunter2}'])(
    'refuses the password %s, which no app setting holds, and does not repeat it',
    async (password) => {
      const error = await bindingOf(kafka(`sasl: { username: app, password: "${password}" }`), env).catch((it) => it);
      expect(error.message).toContain(
        'sources.shop.kafka.sasl.password: A trigger takes this only from an app setting',
      );
      expect(error.message + error.remedy).not.toContain('hunter2');
    },
  );

  it('takes a user name with a percent sign only from a setting', async () => {
    const withUser = (name: string) => kafka(`sasl: { username: "${name}", password: "\${PASSWORD}" }`);
    await expect(bindingOf(withUser('a%b'), env)).rejects.toThrow(/sasl.username/);
    expect((await bindingOf(withUser('${WHO}'), { ...env, WHO: 'a%b' })).properties.username).toBe('%WHO%');
  });

  it('passes PEM text by the name of its setting', async () => {
    const env = { CA: pem('CERTIFICATE'), CERT: pem('CERTIFICATE'), KEY: pem('PRIVATE KEY') };
    expect(await bindingOf(kafka('tls: { ca: "${CA}", cert: "${CERT}", key: "${KEY}" }'), env)).toMatchObject({
      properties: { protocol: 'ssl', sslCaPEM: '%CA%', sslCertificatePEM: '%CERT%', sslKeyPEM: '%KEY%' },
      warnings: [],
    });
  });

  it('passes a PEM file by its whole path, and warns that the scaler cannot read it', async () => {
    expect(await bindingOf(kafka('tls: { ca: certs/ca.pem }'))).toMatchObject({
      properties: { sslCaLocation: '/app/certs/ca.pem' },
      warnings: [expect.stringContaining('scaler cannot read')],
    });
  });

  it('warns that only the first certificate of a chain is used', async () => {
    const { warnings } = await bindingOf(kafka('tls: { ca: "${CA}" }'), { CA: pem('CERTIFICATE').repeat(2) });
    expect(warnings).toEqual([expect.stringContaining('only the first')]);
  });

  it('refuses a key in a form that the trigger would silently drop', async () => {
    const env = { CERT: pem('CERTIFICATE'), KEY: pem('RSA PRIVATE KEY') };
    await expect(bindingOf(kafka('tls: { cert: "${CERT}", key: "${KEY}" }'), env)).rejects.toThrow(/PKCS#8/);
  });

  it('refuses a topic that the trigger would take for the name of a setting', async () => {
    await expect(bindingOf(kafka(), { HOME: '/home' }, 'topic: home')).rejects.toThrow(/topic home .* setting HOME/);
  });

  it.each(['topic: "^shop.*"', 'topic: "a,b"', 'topic: "%TOPIC%"', ''])('refuses a table with {%s}', async (table) => {
    await expect(bindingOf(kafka(), {}, table)).rejects.toThrow(/tables.orders.topic/);
  });
});

describe('an Event Hubs binding', () => {
  it('names the setting of a connection string, without percent signs', async () => {
    const { properties } = await bindingOf('eventHubs: { connectionString: "${HUBS}" }', {
      HUBS: 'Endpoint=sb://a/;SharedAccessKeyName=a;SharedAccessKey=b',
    });
    expect(properties).toEqual({
      type: 'eventHubTrigger',
      connection: 'HUBS',
      eventHubName: 'shop.orders',
      consumerGroup: 'fanout-lake-orders',
    });
  });

  it('says which setting an identity connection needs, until it is there', async () => {
    const namespace = 'shop.servicebus.windows.net';
    const source = `eventHubs: { namespace: ${namespace} }`;
    expect(await bindingOf(source)).toMatchObject({
      properties: { connection: 'FANOUT_HUBS_SHOP' },
      warnings: [expect.stringContaining(`FANOUT_HUBS_SHOP__fullyQualifiedNamespace=${namespace}`)],
    });
    expect((await bindingOf(source, { FANOUT_HUBS_SHOP__fullyQualifiedNamespace: namespace })).warnings).toEqual([]);
  });

  it('gives sources with like names different prefixes, each a valid setting name', () => {
    const prefixes = ['a_b', 'a-b', 'a.b', 'A_B', 'a__b', 'a_b_', '商店', '店商'].map(identityConnectionOf);
    expect(new Set(prefixes).size).toBe(prefixes.length);
    for (const prefix of prefixes) expect(prefix).toMatch(/^[A-Z\d]+(_[A-Z\d]+)*$/);
  });
});

it('function names fit the host, which allows no dot and ignores case, and never collide', () => {
  const tables = [
    'orders',
    'Orders',
    'public.orders',
    'public_orders',
    'order lines',
    '注文',
    'x'.repeat(200),
    `${'x'.repeat(200)}y`,
  ];
  const names = tables.map((table) => functionName('lake', table).toLowerCase());
  expect(new Set(names).size).toBe(tables.length);
  for (const name of names) expect(name).toMatch(/^[a-z][\w-]{0,127}$/);
});

it('a table from Redis gets no trigger, and a warning that says what reads it', async () => {
  const config = await configOf('redis: { url: "redis://localhost:6379" }');
  expect(planTriggers(config, {})).toEqual([]);
  expect(unreadTables(config)).toEqual([expect.stringMatching(/orders: a Redis source has no trigger.*fanout run/)]);
});
