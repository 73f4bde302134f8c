import { cp, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { aptInstall } from '../stack/apt.js';
import { npmPackages } from '../stack/npm.js';
import { freePort, HOST, run, startProcess } from '../stack/process.js';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
const LEFTOVERS = new Set(['node_modules', '.next', 'package-lock.json', 'data']);
const QUIET = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' };

const RELEASES: Record<string, string[]> = {
  14: ['next@14.2.35', 'react@18.3.1', 'react-dom@18.3.1'],
  15: ['next@15.5.31', 'react@19.3.1', 'react-dom@19.3.1'],
  16: ['next@16.5.2', 'react@19.3.1', 'react-dom@19.3.1'],
};

/** Each builds with its default bundler: webpack until 15, then Turbopack. Set NEXT_VERSIONS=14 for the oldest. */
export const VERSIONS = (process.env.NEXT_VERSIONS ?? '15,16').split(',');

export const SECRET = `whsec_${Buffer.from('the secret of the example site').toString('base64')}`;

export interface Product {
  id: number;
  slug: string;
  /** React cannot render an object, which breaks the product's pages. */
  name: string | object;
}

interface Variant {
  /** A folder whose files are laid over the example's. */
  overlay?: string;
  config?: { basePath?: string; [setting: string]: unknown };
}

function installNext(version: string) {
  const packages = RELEASES[version]!;
  return npmPackages(packages[0]!.replace('@', '-'), packages);
}

export async function nginx() {
  return (await aptInstall(['nginx'])).program('nginx');
}

export async function installForNextjs() {
  await Promise.all([...VERSIONS.map(installNext), nginx()]);
}

/** Minifying, source maps, the build cache and file tracing take half of a build, and `next start` needs none of them. */
function nextConfigOf(version: string, config: Variant['config']) {
  const usesTurbopack = Number(version) >= 16;
  const turbopack = { turbopackMinify: false, turbopackSourceMaps: false, turbopackFileSystemCacheForBuild: false };
  const settings = {
    ...config,
    outputFileTracingExcludes: { '*': ['**/*'] },
    experimental: { cpus: 1, ...(usesTurbopack && turbopack) },
  };
  const webpack = `webpack: (config) => ({
    ...config,
    cache: false,
    optimization: { ...config.optimization, minimize: false },
    plugins: config.plugins.filter((plugin) => plugin.constructor.name !== 'TraceEntryPointsPlugin'),
  })`;
  return `export default { ...${JSON.stringify(settings)}, ${usesTurbopack ? '' : webpack} };`;
}

/** Of cdc-fanout the site gets the receiver alone, and no dependency. */
async function assemble(folder: string, version: string, { overlay, config }: Variant) {
  const filter = (path: string) => !LEFTOVERS.has(basename(path));
  await cp(join(ROOT, 'examples/site'), folder, { recursive: true, filter });
  if (overlay) await cp(join(ROOT, overlay), folder, { recursive: true });
  await writeFile(join(folder, 'next.config.mjs'), nextConfigOf(version, config));
  for (const part of ['package.json', 'dist/next']) {
    await cp(join(ROOT, part), join(folder, 'node_modules/cdc-fanout', part), { recursive: true });
  }
}

/** One build of examples/site, running as two `next start` processes that share only the products file, as pods share a database. */
export async function startSite(version: string, variant: Variant = {}) {
  const installed = await installNext(version);
  const next = join(installed, 'node_modules/next/dist/bin/next');
  // Turbopack follows no link out of its project, so the site goes below the installed packages.
  const scratch = await mkdtemp(join(installed, 'site-'));
  const [first, second, productsFile] = [join(scratch, 'a'), join(scratch, 'b'), join(scratch, 'products.json')];
  const ports = [await freePort(), await freePort()];
  const urls = ports.map((port) => `http://${HOST}:${port}${variant.config?.basePath ?? ''}`);
  const startPod = (at: number) =>
    startProcess(process.execPath, [next, 'start', '--hostname', HOST, '--port', String(ports[at])], {
      cwd: [first, second][at],
      env: { ...QUIET, FANOUT_SECRET: SECRET, PRODUCTS_FILE: productsFile, OWN_URL: urls[at], PODS: urls.join(' ') },
      ready: /Ready in/,
    });

  await assemble(first, version, variant);
  await run(process.execPath, [next, 'build'], { cwd: first, env: QUIET });
  await rm(join(first, '.next/cache'), { recursive: true, force: true });
  await cp(first, second, { recursive: true, verbatimSymlinks: true });
  const pods = await Promise.all([startPod(0), startPod(1)]);

  const products = new Map<number, Product>();
  const save = () => writeFile(productsFile, JSON.stringify([...products.values()]));
  await save();
  return {
    ports,
    urls,
    async put(...changed: Product[]) {
      for (const product of changed) products.set(product.id, product);
      await save();
    },
    async remove(id: number) {
      products.delete(id);
      await save();
    },
    async restart(at: number) {
      await pods[at]!.stop();
      pods[at] = await startPod(at);
    },
    async stop() {
      await Promise.all(pods.map((pod) => pod.stop()));
      await rm(scratch, { recursive: true, force: true });
    },
  };
}

export type Site = Awaited<ReturnType<typeof startSite>>;

/** The page's heading, or its status when that is not 200. */
export async function headingOf(response: Response) {
  const html = await response.text();
  return response.status === 200 ? /<h1>(.*?)<\/h1>/.exec(html)?.[1] : response.status;
}

export async function visit(url: string) {
  return headingOf(await fetch(url, { redirect: 'manual' }));
}
