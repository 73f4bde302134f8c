import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fanout } from '../support/cli.js';
import { scratchFolder } from '../support/context.js';
import { readWithPyIceberg } from './lake/readers.js';
import { startConnect } from './stack/connect.js';
import { startKafka } from './stack/kafka.js';
import { startMariadb } from './stack/mariadb.js';
import { startPostgres } from './stack/postgres.js';
import { HOST, waitFor } from './stack/process.js';

const PASSWORD = 'correct-horse-battery';

async function startServers() {
  const [kafka, postgres, mariadb] = await Promise.all([startKafka(), startPostgres(), startMariadb()]);
  const connect = await startConnect(kafka, { connectors: ['postgres', 'mariadb'] });
  return { kafka, postgres, mariadb, connect };
}

let servers: Awaited<ReturnType<typeof startServers>>;
beforeAll(async () => {
  servers = await startServers();
});
afterAll(() => Promise.all(Object.values(servers ?? {}).map((server) => server.stop())));

/** A deployment with one source called `name`. No output of its commands may hold the password. */
function project(name: string) {
  const cwd = scratchFolder();
  async function command(args: string[], status = 0) {
    const result = await fanout(args, { cwd, env: { DB_PASSWORD: PASSWORD } });
    expect(result.status, result.stdout + result.stderr).toBe(status);
    expect(result.stdout + result.stderr).not.toContain(PASSWORD);
    return result.stdout;
  }
  return {
    configure(connector: object | undefined, tables: object) {
      const account = { host: HOST, user: 'debezium', password: '${DB_PASSWORD}' };
      const source = {
        kafka: { brokers: servers.kafka.brokers },
        connector: connector && { ...account, ...connector },
      };
      const settings = {
        consumerGroupPrefix: name,
        connect: { url: servers.connect.url },
        sources: { [name]: source },
        tables,
      };
      writeFileSync(join(cwd, 'fanout.yaml'), JSON.stringify(settings));
    },
    connectors: (args: string, status?: number) => command(['connectors', ...args.split(' ')], status),
    plan: async () => JSON.parse(await command(['connectors', 'plan', '--json'])).connectors,
    run: () => command(['run', '--until-idle']),
    mirror: (table: string) => readWithPyIceberg(join(cwd, 'data/lake', table)),
  };
}

async function untilRecords(topic: string, count: number) {
  const settings = { brokers: [servers.kafka.brokers], logLevel: kafkajs.logLevel.NOTHING, connectionTimeout: 30_000 };
  const admin = new kafkajs.Kafka(settings).admin();
  await waitFor(`${count} records in ${topic}`, async () => {
    const partitions = (await admin.listTopics()).includes(topic) ? await admin.fetchTopicOffsets(topic) : [];
    return partitions.reduce((sum, { high }) => sum + Number(high), 0) >= count;
  }).finally(() => admin.disconnect());
}

async function connectorNames() {
  return (await fetch(`${servers.connect.url}/connectors`)).json();
}

test('SQL on PostgreSQL goes through Debezium, Kafka and fanout run into a mirror that equals the table', async () => {
  const { postgres } = servers;
  const shop = project('shop');
  const connector = { type: 'postgres', port: postgres.port, database: 'postgres', partitions: 3 };
  shop.configure(connector, { products: { lake: {}, exclude: 'cost' } });
  await postgres.sql(`
    CREATE TABLE products (
      id bigint PRIMARY KEY, name text NOT NULL, price numeric(24, 4), stock int DEFAULT 7, cost int,
      changed timestamptz, body text
    );
    INSERT INTO products
    SELECT 9007199254740990 + n, 'Crème ' || n || ' 🌞', 12345678901234567890.1234 + n, n, n,
      '2026-03-29 01:59:59.999999+01', (SELECT string_agg(md5(n || '/' || i), '') FROM generate_series(1, 300) i)
    FROM generate_series(1, 20) n;`);
  await postgres.sql(await shop.connectors('sql'));
  expect(await shop.connectors('apply')).toBe('shop-shop: created, running\n');
  await untilRecords('shop.public.products', 20);
  await shop.run();

  await postgres.sql(`
    UPDATE products SET price = -0.0001, stock = NULL WHERE id % 2 = 0;
    UPDATE products SET id = 9223372036854775807 WHERE id = 9007199254740993;
    DELETE FROM products WHERE id > 9007199254741005 AND id < 9007199254741010;
    INSERT INTO products (id, name) VALUES (-1, '');`);
  await untilRecords('shop.public.products', 20 + 10 + 3 + 2 * 4 + 1);
  await shop.run();

  const columns = `id::text, name, price::text, stock::text, to_char(changed, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"') AS changed, body`;
  const table = JSON.parse(
    await postgres.sql(`SELECT json_agg(t) FROM (SELECT ${columns} FROM products p ORDER BY p.id) t`),
  );
  expect(table).toHaveLength(17);
  expect(await shop.mirror('products')).toEqual(table);
  expect(await shop.plan()).toMatchObject([{ action: 'keep', differences: [] }]);
});

test('a PostgreSQL connector is mended, gains a table with its old rows, and is deleted, leaving others alone', async () => {
  const { postgres, connect } = servers;
  const sql = (text: string) => postgres.sql(text, 'odd');
  const odd = project('odd');
  const connector = { type: 'postgres', port: postgres.port, database: 'odd', user: 'Odd "$$', signalTable: 'signals' };
  const first = { first: { lake: {}, sourceTable: `it's, a+b` } };
  await postgres.sql('CREATE DATABASE odd');
  await sql(`
    CREATE TABLE "it's, a+b" AS SELECT 1 AS id;
    CREATE TABLE "it's, aab" AS SELECT 2 AS id;
    CREATE TABLE "Later on" (id int PRIMARY KEY);
    INSERT INTO "Later on" VALUES (1), (2);`);
  odd.configure(connector, first);
  expect(await odd.connectors('apply', 1)).toMatch(/HTTP 400.* does not exist/);

  await sql(`${await odd.connectors('sql')} DROP PUBLICATION odd_odd;`);
  expect(await odd.connectors('apply', 1)).toContain('Publication autocreation is disabled');
  const [failed] = await odd.plan();
  expect(failed.action).toBe('restart');
  await sql(failed.before.join('\n'));
  expect(await odd.connectors('apply')).toContain('restarted, running');
  await untilRecords(failed.topics.first, 1);

  odd.configure(connector, { ...first, 'Later on': { lake: {} } });
  const [update] = await odd.plan();
  expect(update).toMatchObject({ action: 'update', differences: [{ key: 'table.include.list' }] });
  await sql(update.before.join('\n'));
  await odd.connectors('apply');
  await sql(update.after.join('\n'));
  await untilRecords(update.topics['Later on'], 2);

  const config = await (await fetch(`${connect.url}/connectors/odd-odd/config`)).json();
  const byHand = { ...config, name: 'odd-by-hand', 'fanout.owner': undefined };
  const body = JSON.stringify({ name: byHand.name, config: byHand, initial_state: 'STOPPED' });
  await fetch(`${connect.url}/connectors`, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  const before = await connectorNames();
  expect(before).toContain('odd-by-hand');
  odd.configure(undefined, {});
  const [deletion] = JSON.parse(await odd.connectors('apply --prune --json')).connectors;
  expect((await connectorNames()).sort()).toEqual(before.filter((name: string) => name !== 'odd-odd').sort());
  await waitFor(
    'the slot to be free',
    async () => (await sql("SELECT active FROM pg_replication_slots WHERE database = 'odd'")) === 'f\n',
  );
  await sql(deletion.after.join('\n'));
  expect(await sql("SELECT count(*) FROM pg_replication_slots WHERE database = 'odd'")).toBe('0\n');
});

test('a MariaDB connector keeps values exact, follows a truncate, and gains a table with its old rows', async () => {
  const { mariadb } = servers;
  const store = project('store');
  const connector = { type: 'mariadb', port: mariadb.port, database: 'store', signalTable: 'signals' };
  await mariadb.sql(`
    CREATE DATABASE store; USE store;
    CREATE TABLE items (id BIGINT UNSIGNED PRIMARY KEY, price DECIMAL(22, 2), stock INT DEFAULT 7, made DATETIME(6));
    CREATE TABLE brands (id INT PRIMARY KEY, name TEXT);
    INSERT INTO items (id) VALUES (1);
    INSERT INTO brands VALUES (1, 'Zoë');`);
  store.configure(connector, { items: { lake: {} } });
  await mariadb.sql(await store.connectors('sql'));
  await mariadb.sql(`ALTER USER debezium IDENTIFIED BY '${PASSWORD}' ACCOUNT UNLOCK`);
  await store.connectors('apply');
  await untilRecords('store.store.items', 1);
  await mariadb.sql(`
    TRUNCATE store.items;
    INSERT INTO store.items VALUES (18446744073709551615, 12345678901234567890.12, NULL, '0050-01-02 03:04:05.000006');`);
  await untilRecords('store.store.items', 3);

  store.configure(connector, { items: { lake: {} }, brands: { lake: {} } });
  const [update] = await store.plan();
  await mariadb.sql(update.before.join('\n'));
  expect(await store.connectors('apply')).toContain('updated, running');
  await mariadb.sql(update.after.join('\n'));
  await untilRecords('store.store.brands', 1);
  await store.run();

  expect(await store.mirror('items')).toEqual([
    { id: '18446744073709551615', price: '12345678901234567890.12', stock: null, made: '0050-01-02T03:04:05.000006' },
  ]);
  expect(await store.mirror('brands')).toEqual([{ id: '1', name: 'Zoë' }]);
});
