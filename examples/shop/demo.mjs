// `npm start`: a day of product changes goes through all three sinks, with nothing but Node and no network.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { Webhook } from 'standardwebhooks';
import { withContext } from '../../dist/cli/command-context.js';
import { formatTable, plural } from '../../dist/cli/print.js';
import { readMirror } from '../../dist/functions/lake/read-mirror.js';
import { shopDay } from './changes.mjs';

const CONFIG = 'examples/shop/fanout.yaml';
const DATA = 'examples/shop/data';
const SHOWN = 5;

const heading = (title) => console.log(`\n== ${title}\n`);

/** Stands in for the brands' Next.js sites: it checks each request's signature and notes the paths. */
async function startSites(secret) {
  const revalidated = new Map();
  const server = createServer(async (request, response) => {
    try {
      const { paths } = new Webhook(secret).verify(await text(request), request.headers);
      const [, site] = request.url.split('/');
      revalidated.set(site, new Set([...(revalidated.get(site) ?? []), ...paths]));
      response.writeHead(204).end();
    } catch {
      response.writeHead(401).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  server.unref();
  return { url: `http://127.0.0.1:${server.address().port}`, revalidated };
}

async function fanout(command, ...rest) {
  const args = [command, '--config', CONFIG, ...rest];
  console.log(`$ npx fanout ${args.map((arg) => (arg.includes(' ') ? `"${arg}"` : arg)).join(' ')}\n`);
  const [status] = await once(spawn(process.execPath, ['dist/cli/main.js', ...args], { stdio: 'inherit' }), 'exit');
  if (status !== 0) process.exit(status ?? 1);
}

function showPages(revalidated) {
  for (const [site, paths] of [...revalidated].sort()) {
    const products = [...paths].filter((path) => path.startsWith('/products/')).sort();
    const some = [...products.slice(0, SHOWN - 1), [...paths].sort()[0]];
    console.log(`${site}: ${plural(paths.size, 'page')}, every signature verified`);
    console.log([...some, '…'].map((path) => `  ${path}`).join('\n'));
  }
}

async function showMirror(context) {
  const columns = ['id', 'brand', 'name', 'price', 'stock', 'status'];
  const rows = [];
  for await (const { values } of (await readMirror(context, context.config.tables.get('products'))).rows) {
    rows.push(columns.map((column) => String(values[column])));
  }
  console.log(formatTable(columns, rows.slice(0, SHOWN)));
  console.log(`… ${plural(rows.length, 'row')} in ${DATA}/lake/products, for DuckDB, Spark or PyIceberg to read.`);
}

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
process.env.SHOP_SECRET = `whsec_${randomBytes(24).toString('base64')}`;
const sites = await startSites(process.env.SHOP_SECRET);
process.env.SHOP_SITES = sites.url;

// With the last run's data in place, the same changes would rightly change nothing.
await rm(DATA, { recursive: true, force: true });
await mkdir(DATA, { recursive: true });
await writeFile(`${DATA}/changes.jsonl`, `${shopDay().lines.join('\n')}\n`);

heading("A day of changes to a shop's products, as Debezium reports them");
await fanout('run', '--from', `${DATA}/changes.jsonl`);
heading('Pages revalidated');
showPages(sites.revalidated);
heading('The search index');
await fanout('search', '--limit', '3', 'linen shirt');
heading('The Iceberg mirror');
await withContext({ config: CONFIG }, showMirror);
heading('With your own topic');
console.log(`From a file, with no config:
  kcat -C -J -e -b localhost:9092 -t YOUR.TOPIC > changes.jsonl
  npx fanout run --from changes.jsonl

From Kafka, Event Hubs or Redis:
  npx fanout init     then name your source and tables in fanout.yaml
  npx fanout check
  npx fanout run

This shop's config is ${CONFIG}, and docs/running.md has the rest.`);
