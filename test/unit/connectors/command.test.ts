import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fanout } from '../../support/cli.js';
import { scratchFolder } from '../../support/context.js';
import { type Received, type Reply, startHttpServer } from '../../support/http-server.js';

function project(yaml: string, env: Record<string, string> = {}) {
  const cwd = scratchFolder();
  const write = (text: string) => writeFileSync(join(cwd, 'fanout.yaml'), text);
  write(yaml);
  return { cwd, write, connectors: (...args: string[]) => fanout(['connectors', ...args], { cwd, env }) };
}

const postgres = (connect: string, more = '') => `
connect: { ${connect} }
sources:
  shop:
    kafka: { brokers: "kafka:9092" }
    connector: { type: postgres, host: db, user: debezium, password: zq9, database: shop, ${more} }
tables:
  products: { lake: {} }
`;

/** A stand-in that lists these connectors, and answers every write with `reply`. */
function connectWith(configs: Record<string, object>, reply: (request: Received) => Reply = () => ({ status: 204 })) {
  const body = Object.fromEntries(Object.entries(configs).map(([name, config]) => [name, { info: { config } }]));
  return startHttpServer((request) => (request.method === 'GET' ? { body } : reply(request)));
}

test.each([[[]], [['--json']]])('a plan shows that secrets differ, and neither side of them %j', async (flags) => {
  const standing = { 'database.password': 'old-one', 'driver.x': 'old-two', 'by.hand': 'old-three', 'tasks.max': '4' };
  const { url } = await connectWith({ 'fanout-shop': { 'fanout.owner': 'fanout', ...standing } });
  const yaml = postgres(`url: "${url}"`, 'properties: { driver.x: "${X}", database.sslpassword: new-one }');
  const { stdout, stderr, status } = await project(yaml, { X: 'new-two' }).connectors('plan', ...flags);
  expect(status).toBe(0);
  for (const key of Object.keys(standing)) expect(stdout).toContain(key);
  expect(stdout).toMatch(/tasks\.max\W+(from\W+)?4\W+(to\W+)?1/);
  expect(stdout + stderr).not.toMatch(/zq9|(old|new)-(one|two|three)/);
});

test("a refusal is passed on in Connect's words, without even a short password", async () => {
  const { url } = await connectWith({}, () => ({ status: 400, body: { message: 'Invalid value zq9 for a setting' } }));
  const { stdout, status } = await project(postgres(`url: "${url}"`)).connectors('apply');
  expect(stdout).toContain('HTTP 400: Invalid value (hidden) for a setting');
  expect(status).toBe(1);
});

test('only its own connectors are deleted, and only with --prune', async () => {
  const { url, requests } = await connectWith({
    'fanout-gone/1': { 'fanout.owner': 'fanout', 'slot.name': 'gone' },
    'fanout-theirs': { 'fanout.owner': 'staging' },
    'fanout-by-hand': {},
  });
  const { connectors } = project(`connect: { url: "${url}", username: admin, password: sesame }`);
  const writes = () => requests.filter(({ method }) => method !== 'GET').map(({ method, url }) => `${method} ${url}`);
  expect((await connectors('apply')).stdout).toContain('--prune');
  expect(writes()).toEqual([]);
  expect((await connectors('apply', '--prune')).stdout).toContain("SELECT pg_drop_replication_slot('gone');");
  expect(writes()).toEqual(['DELETE /connectors/fanout-gone%2F1']);
  expect(requests.at(-1)!.headers.authorization).toBe(`Basic ${btoa('admin:sesame')}`);
});

test("another's connector of the same name is left alone, and apply fails", async () => {
  const { url, requests } = await connectWith({ 'fanout-shop': { 'database.password': 'theirs' } });
  const { stdout, status } = await project(postgres(`url: "${url}"`)).connectors('apply', '--prune');
  expect(stdout).toContain("not this config's");
  expect(status).toBe(1);
  expect(requests.map(({ method }) => method)).toEqual(['GET']);
});

test('a request that meets a rebalance is sent again', async () => {
  const statuses = [409, 409, 204];
  const { url } = await connectWith({ old: { 'fanout.owner': 'fanout' } }, () => ({ status: statuses.shift() }));
  expect((await project(`connect: { url: "${url}" }`).connectors('apply', '--prune')).stdout).toBe('old: deleted\n');
  expect(statuses).toEqual([]);
});

test('a server that is not Kafka Connect is named as such', async () => {
  const { url } = await startHttpServer(() => ({ body: '<html>' }));
  const { stderr, status } = await project(postgres(`url: "${url}"`)).connectors('plan');
  expect(stderr).toContain('is not Kafka Connect');
  expect(status).toBe(1);
});

test('without an address for Connect, plan shows everything as new and apply says what is missing', async () => {
  const { connectors } = project(postgres(''));
  expect((await connectors('plan')).stdout).toContain('fanout-shop: create');
  expect(await connectors('apply')).toMatchObject({ status: 2, stderr: expect.stringContaining('connect: { url') });
});

test("Cassandra's connector is a private file, which is compared and deleted like any connector", async () => {
  const { cwd, write, connectors } = project(`
sources:
  web:
    kafka: { brokers: "kafka:9092", sasl: { username: nodes, password: 'sésame\\u0041' } }
    connector: { type: cassandra, database: site }
tables:
  pages: { lake: {} }
`);
  const file = join(cwd, 'connectors/fanout-web.properties');
  expect((await connectors('apply')).stdout).toContain('copy it to every node');
  expect(readFileSync(file, 'latin1')).toContain('password="s\\u00e9same\\u005c\\u005cu0041";\n');
  expect(statSync(file).mode & 0o077).toBe(0);
  expect((await connectors('plan')).stdout).toContain('fanout-web: up to date');

  writeFileSync(join(cwd, 'connectors/other.properties'), 'connector.name=other\n');
  write('{}');
  await connectors('apply', '--prune');
  expect(readdirSync(join(cwd, 'connectors'))).toEqual(['other.properties']);
});
