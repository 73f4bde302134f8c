import { cp, mkdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { shopDay } from '../../examples/shop/changes.mjs';
import { captureText } from '../support/captures.js';
import { startHttpServer } from '../support/http-server.js';
import { asExpected, expectedRows, project } from '../support/runs.js';
import { run, type Scratch, scratchFolder } from './stack/process.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const QUIETLY = ['--no-audit', '--no-fund', '--prefer-offline'];

let scratch: Scratch;
/** A repository of the working tree. Packing rebuilds dist/, which other tests are using in the checkout. */
let copy: string;

beforeAll(async () => {
  scratch = await scratchFolder('package');
  copy = join(scratch.path, 'repository');
  const left = /^(\.git|node_modules|dist|test|examples\/site|examples\/shop\/data|data|\.cache)$/;
  await cp(ROOT, copy, { recursive: true, filter: (path) => !left.test(path.slice(ROOT.length)) });
  const git = (...args: string[]) =>
    run('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: copy });
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '--no-verify', '-m', 'The working tree');
  await symlink(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  await mkdir(join(scratch.path, 'packed'));
  await run('npm', ['pack', '--pack-destination', join(scratch.path, 'packed')], { cwd: copy });
});

afterAll(() => scratch?.remove());

async function expectToRunTheJob(specifier: string) {
  const site = await startHttpServer();
  const folder = project();
  const { cwd } = folder;
  await writeFile(join(cwd, 'package.json'), '{}');
  await run('npm', ['install', ...QUIETLY, specifier], { cwd });
  const fanout = (...args: string[]) => run(join(cwd, 'node_modules/.bin/fanout'), args, { cwd });

  await fanout('init');
  const [, schema] = /\$schema=(\.\/.+)/.exec(await readFile(join(cwd, 'fanout.yaml'), 'utf8'))!;
  expect(JSON.parse(await readFile(join(cwd, schema!), 'utf8'))).toHaveProperty('properties');

  folder.write('shop.jsonl', captureText('postgres-shop'));
  folder.write(
    'fanout.yaml',
    `sites: { shop: { url: "${site.url}", secret: a-secret-for-tests } }
tables: { products: { lake: {}, search: { properties: [name] }, pages: { paths: ["/p/{slug}"] } } }`,
  );
  expect(JSON.parse(await fanout('run', '--from', 'shop.jsonl', '--json'))).toMatchObject({
    records: 140,
    deadLetters: 0,
  });
  expect(asExpected(await folder.mirror('products'))).toEqual(expectedRows('postgres-shop'));
  expect(await fanout('search', 'scarf')).toContain('Linen scarf');
  expect(site.requests.map(({ body }) => body).join()).toContain('/p/linen-scarf-1');
}

describe('the package', () => {
  it('runs the job when its tarball is installed in an empty folder', async () => {
    const { name, version } = JSON.parse(await readFile(join(copy, 'package.json'), 'utf8'));
    await expectToRunTheJob(join(scratch.path, 'packed', `${name}-${version}.tgz`));
  });

  it('runs the job when it is installed from a git URL', async () => {
    await expectToRunTheJob(`git+${pathToFileURL(copy)}`);
  });

  it('shows pages, a search result and the mirror in its demo, twice in a row', async () => {
    for (const _ of ['first', 'second']) {
      const output = await run(process.execPath, ['examples/shop/demo.mjs'], { cwd: copy });
      expect(output).toMatch(/harbour: \d+ pages, every signature verified\n {2}\/products\//);
      expect(output).toMatch(/The search index.*linen shirt.*linen shirt.*The Iceberg mirror/s);
      expect(output).toContain(`${shopDay().rows.length} rows in examples/shop/data/lake/products`);
      expect(output).toContain('npx fanout init');
    }
  });
});
