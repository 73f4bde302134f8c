import { copyFileSync, linkSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import ignore from 'ignore';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { captureRecords, expectedText } from '../support/captures.js';
import { appWith } from '../support/functions-app.js';
import { httpMessage } from '../support/functions-messages.js';
import { startHttpServer } from '../support/http-server.js';
import { startAzurite } from './stack/azurite.js';
import { run } from './stack/process.js';

const published = mkdtempSync(join(tmpdir(), 'fanout-published-'));
/** One needs the host, and the other a browser. */
const NOT_IMPORTABLE = ['dist/functions/index.js', 'dist/functions/search/page/main.js'];
const RULES = readFileSync('.funcignore', 'utf8');
const USERS_FILES = [
  'fanout.yaml',
  'fanout.parameters.json',
  '.env',
  'local.settings.json',
  'orders.jsonl',
  'data/lake/orders/rows.parquet',
  '.fanout/state/data.mdb',
];

function coreToolsPattern(lines: string[]) {
  const sources = lines.map((line) =>
    line
      .replace(/^!?\/?/, '')
      .replaceAll('.', '\\.')
      .replace(/\*\*?/g, (stars) => (stars === '*' ? '[^/]+' : '.+')),
  );
  return new RegExp(`^(${sources.join('|')})\\b`);
}

// Core Tools does not follow Git: a line matches from the start of the path to a word boundary, and any ! line wins.
const DENIED = coreToolsPattern(RULES.match(/^[^#!\n].*/gm)!);
const EXCEPTED = coreToolsPattern(RULES.match(/^!.*/gm)!);
const coreToolsAccepts = (path: string) => EXCEPTED.test(path) || !DENIED.test(path);

function filesUnder(folder: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.flatMap((entry) => (entry.isFile() ? join(entry.parentPath, entry.name) : []));
}

/** What `npm ci --omit=dev` leaves, taken from what is installed: the lock file marks the packages that it drops. */
function productionFiles() {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  return filesUnder('node_modules').filter((file) => {
    const [owner = ''] = /^(node_modules\/(@[^/]+\/)?[^/]+\/)+/.exec(file) ?? [];
    const entry = packages[owner.slice(0, -1)];
    return entry && !entry.dev;
  });
}

function publish(file: string) {
  const target = join(published, file);
  mkdirSync(dirname(target), { recursive: true });
  try {
    linkSync(file, target);
  } catch {
    // The temporary folder is on another disk.
    copyFileSync(file, target);
  }
}

let candidates: string[];
let files: string[];
let azurite: Awaited<ReturnType<typeof startAzurite>>;

beforeAll(async () => {
  azurite = await startAzurite();
  const tracked = (await run('git', ['ls-files', '-z'])).split('\0').filter(Boolean);
  candidates = [...tracked, ...filesUnder('dist'), ...productionFiles(), ...USERS_FILES];
  files = candidates.filter(coreToolsAccepts);
  for (const file of files.filter((it) => !USERS_FILES.includes(it))) publish(file);
});

afterAll(async () => {
  await azurite?.stop();
  rmSync(published, { recursive: true, force: true });
});

const env = () => ({ STORAGE: azurite.connectionString, SECRET: `whsec_${'B'.repeat(44)}` });
const publishedApp = (yaml: string, settings = {}) => {
  const { main } = JSON.parse(readFileSync(join(published, 'package.json'), 'utf8'));
  return appWith(yaml, { cwd: published, entry: join(published, main), env: { ...env(), ...settings } });
};

it('the package holds the app and its dependencies, and no source, test, local setting or data', () => {
  expect(files.filter((file) => !/^(node_modules|dist\/(functions|shared|vendor))\//.test(file)).sort()).toEqual([
    'fanout.yaml',
    'host.json',
    'package-lock.json',
    'package.json',
    'scripts/build.mjs',
  ]);
  expect(files.filter((file) => /^node_modules\/(typescript|vitest)\/|\.d\.ts$|\.js\.map$/.test(file))).toEqual([]);
});

it("tools that read .funcignore by Git's rules publish the same files", () => {
  const git = ignore({ ignorecase: false }).add(RULES);
  expect(candidates.filter((file) => git.ignores(file) === coreToolsAccepts(file))).toEqual([]);
});

it('the scripts that a remote build runs succeed, and leave the built app as it is', async () => {
  for (const script of ['prepare', 'build']) await run('npm', ['run', script], { cwd: published });
  expect(filesUnder(join(published, 'dist')).length).toBe(files.filter((file) => file.startsWith('dist/')).length);
});

it('every module of the app finds its imports in the package, those loaded late included', async () => {
  const modules = files.filter((file) => /^dist\/.+\.js$/.test(file) && !NOT_IMPORTABLE.includes(file));
  const script = 'for (const file of process.argv.slice(1)) await import("./" + file); console.log("loaded")';
  const stdout = await run(process.execPath, ['--input-type=module', '--eval', script, ...modules], {
    cwd: published,
    env: {},
  });
  expect(stdout).toContain('loaded');
});

it('every function runs from the package', async () => {
  const site = await startHttpServer();
  const app = await publishedApp(`
storage: azure://every-function
azure: { connectionString: "\${STORAGE}" }
sources:
  shop: { kafka: { brokers: "localhost:9092" } }
  cms: { sanity: { secret: "\${SECRET}" } }
tables:
  products:
    source: shop
    topic: shop.public.products
    lake: {}
    search: { collection: Product, properties: [name] }
    pages: { site: shop, paths: ["/products/{slug}"] }
    builds: [docs]
  posts: { source: cms, topic: post, lake: {} }
sites: { shop: { url: "${site.url}/revalidate", secret: "\${SECRET}" } }
builds: { docs: { url: "${site.url}/build", quiet: 1ms } }
http: { adminKey: admin-key-value }`);

  expect(app.ofType('kafkaTrigger')).toHaveLength(4);
  for (const { name } of app.ofType('kafkaTrigger')) await app.send(name, captureRecords('postgres-shop'));
  await app.fireTimers();
  expect(await app.mirrorRows('products')).toHaveLength(JSON.parse(expectedText('postgres-shop')).rows.length);
  expect(new Set(site.requests.map(({ url }) => url))).toEqual(new Set(['/revalidate', '/build']));

  const params = { table: 'products', site: 'shop', source: 'cms' };
  for (const { name, trigger } of app.ofType('httpTrigger')) {
    const url = new URL(
      `http://localhost/api/${trigger.route!.replace(/\{(\w+)\}/g, (_, key) => params[key])}?table=products&q=oak`,
    );
    const options = { method: trigger.methods![0], headers: { 'x-api-key': 'admin-key-value' } };
    const { result } = await app.invoke<{ returnValue }>(name, httpMessage(url, params, options));
    // A request without a body or a signature may be turned away, but never by a failure.
    expect(Number(result.returnValue.http.statusCode), name).toBeLessThan(500);
  }
  expect(app.entries().filter(({ level }) => level === 'error')).toEqual([]);
});

it('on Azure the app keeps its lake and state in the storage account, and writes nothing to its own folder', async () => {
  const site = await startHttpServer();
  const before = readdirSync(published);
  const app = await publishedApp(
    `
storage: azure://on-azure
azure: { connectionString: "\${STORAGE}" }
sources: { shop: { eventHubs: { namespace: shop.servicebus.windows.net } } }
tables: { products: { topic: shop.public.products, lake: {}, pages: { site: shop, paths: ["/{slug}"] } } }
sites: { shop: { url: "${site.url}", secret: "\${SECRET}" } }`,
    { WEBSITE_SITE_NAME: 'shop' },
  );
  for (const { name } of app.ofType('eventHubTrigger')) await app.send(name, captureRecords('postgres-shop'));
  await app.fireTimers();
  expect(await app.mirrorRows('products')).toHaveLength(JSON.parse(expectedText('postgres-shop')).rows.length);
  expect(site.requests).not.toEqual([]);
  expect(readdirSync(published)).toEqual(before);
});
