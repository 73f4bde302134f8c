import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { captureRecords, captureText, expectedText } from '../support/captures.js';
import { scratchFolder } from '../support/context.js';
import { noteLines, project } from '../support/runs.js';
import { KUBERNETES_TOKEN, kubernetesApi, sliceOf } from '../unit/pages/pod-stand-ins.js';
import { SECRET, startSite } from '../unit/pages/support.js';
import { run } from './stack/process.js';

const PAGES = {
  site: '{tenant_id}',
  where: 'status == "published"',
  paths: ['/products/{slug}', '/'],
  tags: ['product:{id}'],
};

type Product = { id: string; tenant_id: string; slug: string; status: string };

function pagesOf(products: Product[]) {
  const pages = products
    .filter(({ status }) => status === 'published')
    .flatMap(({ id, tenant_id, slug }) =>
      [`/products/${encodeURIComponent(slug)}`, '/', `product:${id}`].map((page) => `${tenant_id} ${page}`),
    );
  return new Set(pages);
}

/** Every state that a row of the capture was ever in, read without the product's decoder. */
function productsIn(capture: string): Product[] {
  return captureRecords(capture).flatMap(
    ({ value }) => JSON.parse(String(value).replace(/"id":(\d+)/g, '"id":"$1"'))?.payload.after ?? [],
  );
}

async function startShop(capture: string, table: object = {}) {
  const tenants = [...new Set(productsIn(capture).map(({ tenant_id }) => tenant_id))].sort();
  const down = new Set<string>();
  const sites = await Promise.all(
    tenants.map(async (tenant) => {
      const site = await startSite((_, { body, headers }) => {
        new Webhook(SECRET).verify(body, headers as Record<string, string>);
        return down.has(tenant) ? { status: 503 } : {};
      });
      return { ...site, tenant };
    }),
  );
  const shop = project();
  const configure = (known = sites) => {
    const tables = { products: { topic: captureRecords(capture)[0]!.topic, pages: PAGES, ...table } };
    shop.write(
      'fanout.yaml',
      JSON.stringify({
        tables,
        sites: Object.fromEntries(known.map(({ tenant, url }) => [tenant, { url, secret: SECRET }])),
      }),
    );
  };
  configure();
  shop.write('changes.jsonl', captureText(capture));
  const take = () => new Set(sites.flatMap((site) => site.take().map((page) => `${site.tenant} ${page}`)));
  return {
    ...shop,
    sites,
    down,
    configure,
    take,
    consume: (...args: string[]) => shop.run(['--from', 'changes.jsonl', ...args]),
  };
}

describe('fanout run', () => {
  test.each([
    ['postgres-shop', 1],
    ['postgres-shop', 1000],
    ['mariadb-shop', 7],
  ])(
    '%s in batches of %d revalidates every published page it ever had, on its site, and a second run none',
    async (capture, size) => {
      const shop = await startShop(capture);
      expect(await shop.consume('--batch-size', String(size))).toMatchObject({ status: 0 });
      expect(shop.take()).toEqual(pagesOf(productsIn(capture)));
      const batches = Math.ceil(captureRecords(capture).length / size);
      for (const { requests } of shop.sites) expect(requests.length).toBeLessThanOrEqual(batches);
      expect(await shop.consume()).toMatchObject({ status: 0 });
      expect(shop.take()).toEqual(new Set());
    },
  );

  test('a site that is down fails the run by name, and the next run catches up', async () => {
    const shop = await startShop('postgres-shop');
    const { tenant } = shop.sites[0]!;
    shop.down.add(tenant);
    expect(await shop.consume('--give-up-after', '1')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`Site ${tenant} answered HTTP 503.`),
    });
    const { entries } = JSON.parse((await shop.fanout(['sites', 'show', tenant, '--json'])).stdout);
    expect(entries).toContainEqual(expect.objectContaining({ kind: 'path', value: '/' }));
    shop.down.clear();
    expect(await shop.consume()).toMatchObject({ status: 0 });
    expect(shop.take()).toEqual(pagesOf(productsIn('postgres-shop')));
  });
});

describe('fanout sites', () => {
  test('the rows of an unknown site are dead letters, which replay once it is added', async () => {
    const shop = await startShop('postgres-shop');
    const [late, ...others] = shop.sites;
    shop.configure(others);
    expect(await shop.consume()).toMatchObject({ status: 3 });
    expect(late!.requests).toEqual([]);

    expect(
      await shop.fanout(['sites', 'add', late!.tenant, '--url', late!.url, '--file', '-'], `secret: ${SECRET}`),
    ).toMatchObject({ status: 0 });
    expect(await shop.fanout(['dlq', 'replay', '--all'])).toMatchObject({ status: 0 });
    expect(shop.take()).toEqual(pagesOf(productsIn('postgres-shop')));

    const { stdout } = await shop.fanout(['sites']);
    expect(stdout).toMatch(new RegExp(`${late!.tenant} +${late!.url}/ +registered +0`));
    expect(stdout).not.toContain(SECRET);
    expect(await shop.fanout(['sites', 'remove', late!.tenant])).toMatchObject({ status: 0 });
    expect(await shop.fanout(['sites', 'remove', late!.tenant])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no site called'),
    });
  });

  test('drop gives up on a page that always fails, so that runs succeed again', async () => {
    const site = await startSite(({ paths }) => (paths.includes('/notes/1') ? { status: 500 } : {}));
    const notes = project(
      JSON.stringify({
        tables: { notes: { pages: { paths: ['/notes/{id}'] } } },
        sites: { a: { url: site.url, secret: SECRET } },
      }),
    );
    const consume = () => notes.run(['--from', '-', '--give-up-after', '2'], noteLines(6));
    expect(await consume()).toMatchObject({ status: 1 });
    expect(site.take()).toEqual([0, 2, 3, 4, 5].map((id) => `/notes/${id}`));
    expect((await notes.fanout(['sites', 'drop', 'a'])).stdout).toBe('Dropped 1 entry from the outbox of site a.\n');
    expect(await consume()).toMatchObject({ status: 0 });
  });
});

test('fanout revalidate sends the pages of the rows that the database now holds, to all sites or to one', async () => {
  const shop = await startShop('postgres-shop', { lake: {} });
  await shop.consume();
  shop.take();
  const expected = pagesOf(JSON.parse(expectedText('postgres-shop')).rows);
  expect(await shop.fanout(['revalidate', 'products'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`Revalidated ${expected.size} paths and tags`),
  });
  expect(shop.take()).toEqual(expected);

  const { tenant } = shop.sites[0]!;
  await shop.fanout(['revalidate', 'products', '--site', tenant]);
  expect(shop.take()).toEqual(new Set([...expected].filter((page) => page.startsWith(`${tenant} `))));
});

test("a Kubernetes API server is trusted only with its cluster's certificate authority", async () => {
  const folder = scratchFolder();
  const subject = ['-subj', '/CN=kubernetes', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await run(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject, '-keyout', 'key', '-out', 'cert'],
    { cwd: folder },
  );
  const [key, cert] = ['key', 'cert'].map((file) => readFileSync(join(folder, file), 'utf8'));
  const pod = await startSite();
  const api = kubernetesApi(() => [sliceOf(pod.port, {})]);
  const server = createServer({ key, cert }, ({ url = '', headers }, response) => {
    const { status = 200, body } = api({ url, headers });
    response.writeHead(status).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());

  const check = (ca?: string) => {
    const address = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const kubernetes = { service: 'web', namespace: 'shop', port: 'http', api: address, token: KUBERNETES_TOKEN, ca };
    const sites = { a: { url: pod.url, secret: SECRET, pods: { kubernetes } } };
    return project(JSON.stringify({ tables: { notes: { pages: { paths: ['/'] } } }, sites })).fanout(['check']);
  };
  expect(await check(cert)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('accepts a signed request, on 1 pod'),
  });
  expect(await check()).toMatchObject({ status: 1, stdout: expect.stringContaining('certificate') });
});
