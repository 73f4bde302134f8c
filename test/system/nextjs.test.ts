import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { fanout } from '../support/cli.js';
import { scratchFolder } from '../support/context.js';
import { startCdn } from './nextjs/cdn.js';
import {
  headingOf,
  installForNextjs,
  type Product,
  SECRET,
  type Site,
  startSite,
  VERSIONS,
  visit,
} from './nextjs/site.js';

const ROUTERS = [
  { router: 'App Router', receiver: '/api/revalidate', folder: '/products', id: 10 },
  { router: 'Pages Router', receiver: '/api/revalidate-pages', folder: '/catalog', id: 20 },
];

/** Gives `fanout run` one Debezium event at a time, without the old row, as PostgreSQL sends them by default. */
function pipelineOf(config: string) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'fanout.yaml'), config);
  let offset = 0;
  return async (op: 'c' | 'u' | 'd', id: number, after: Product | null) => {
    const source = { connector: 'postgresql', table: 'products', lsn: ++offset, ts_ms: Date.now() };
    const payload = JSON.stringify({ before: null, after, source, op });
    const record = { topic: 'shop.public.products', partition: 0, offset, ts: Date.now(), payload };
    const input = JSON.stringify({ ...record, key: JSON.stringify({ id }) });
    const { status, stderr } = await fanout(['run', '--from', '-'], { cwd, input });
    expect(status, stderr).toBe(0);
  };
}

beforeAll(installForNextjs);

describe.each(VERSIONS)('two pods of the example site on Next.js %s, behind nginx', (version) => {
  let site: Site;
  beforeAll(async () => {
    site = await startSite(version);
    return site.stop;
  });

  test.each(ROUTERS)(
    '$router: the first visit is right after an update, a slug change and a delete',
    async ({ receiver, folder, id }) => {
      const [oldPath, newPath, otherPath] = ['mug', 'caf%C3%A9%20mug', 'kettle'].map(
        (slug) => `${folder}/${slug}-${id}`,
      );
      const onPods = (path: string) => Promise.all(site.urls.map((pod) => visit(pod + path)));
      let onPodsAtPurge: unknown;
      const cdn = await startCdn(site.ports, async () => {
        onPodsAtPurge ??= await onPods(oldPath!);
      });
      const change = pipelineOf(`
        tables:
          products: { topic: shop.public.products, pages: { paths: ["${folder}/{slug}"] } }
        sites:
          shop:
            url: ${cdn.url}${receiver}
            secret: ${SECRET}
            pods: { urls: [${site.urls}] }
            cdn: { cloudflare: { zoneId: zone, token: purge-token, plan: enterprise, endpoint: "${cdn.apiUrl}" } }`);
      const throughCdn = async (path: string) => {
        const response = await fetch(cdn.url + path);
        return [await headingOf(response), response.headers.get('x-cache')];
      };
      const cacheEverywhere = async (...paths: string[]) => {
        for (const path of paths) await Promise.all([onPods(path), throughCdn(path)]);
      };

      const mug = { id, slug: `mug-${id}`, name: 'Mug' };
      await site.put(mug, { id: id + 1, slug: `kettle-${id}`, name: 'Kettle' });
      await change('c', id, mug);
      await cacheEverywhere(oldPath!, newPath!, otherPath!);

      const renamed = { ...mug, name: 'Tall mug' };
      await site.put(renamed, { id: id + 1, slug: `kettle-${id}`, name: 'Changed without an event' });
      expect(await onPods(oldPath!)).toEqual(['Mug', 'Mug']);
      expect(await throughCdn(oldPath!)).toEqual(['Mug', 'HIT']);
      onPodsAtPurge = undefined;
      await change('u', id, renamed);
      expect(onPodsAtPurge).toEqual(['Tall mug', 'Tall mug']);
      expect(await throughCdn(oldPath!)).toEqual(['Tall mug', 'MISS']);

      const moved = { ...renamed, slug: `café mug-${id}` };
      await site.put(moved);
      expect(await onPods(newPath!)).toEqual([404, 404]);
      await change('u', id, moved);
      expect(await throughCdn(oldPath!)).toEqual([404, 'MISS']);
      expect(await throughCdn(newPath!)).toEqual(['Tall mug', 'MISS']);
      expect(await onPods(oldPath!)).toEqual([404, 404]);
      expect(await onPods(newPath!)).toEqual(['Tall mug', 'Tall mug']);

      await site.remove(id);
      expect(await throughCdn(newPath!)).toEqual(['Tall mug', 'HIT']);
      await change('d', id, null);
      expect(await throughCdn(newPath!)).toEqual([404, 'MISS']);
      expect(await onPods(newPath!)).toEqual([404, 404]);

      expect(await throughCdn(otherPath!)).toEqual(['Kettle', 'HIT']);
      expect(await onPods(otherPath!)).toEqual(['Kettle', 'Kettle']);
    },
  );
});
