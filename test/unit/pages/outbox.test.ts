import { describe, expect, test, vi } from 'vitest';
import { itemsOf } from '../../../functions/pages/item.js';
import { Attempt } from '../../../functions/pages/outbox/attempt.js';
import { Outbox } from '../../../functions/pages/outbox/outbox.js';
import { Turns } from '../../../functions/pages/outbox/turns.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { ChangeStream } from '../../support/changes.js';
import { MemoryStateStore } from '../../support/memory-stores.js';
import { type Body, EVENTUALLY, gate, movableClock, siteAt, slugs, startApp, startSite } from './support.js';

const pathsOf = (count: number) =>
  slugs(count)
    .map(({ slug }) => `/products/${slug}`)
    .sort();

function inserts(count: number, stream = new ChangeStream()) {
  return slugs(count).map((row) => stream.insert(row));
}

describe('outages', () => {
  test.each([500, 503, 401, 'no connection'])(
    'after %s a finite run fails, the other site is served, and a later run catches up',
    async (status) => {
      const [down, up, mended] = [
        await startSite(() => ({ status: Number(status) })),
        await startSite(),
        await startSite(),
      ];
      if (status === 'no connection') down.close();
      const pages = { site: ['a', 'b'] };
      const first = await startApp({ patienceMs: 0, sites: { a: siteAt(down), b: siteAt(up) }, pages });
      await expect(first.apply(...inserts(40))).rejects.toMatchObject({
        message: expect.stringMatching(/^Site a.* left in its outbox: 40\.$/),
        remedy: expect.stringContaining('Nothing is lost'),
      });
      expect(up.take()).toEqual(pathsOf(40));
      expect(await first.figures()).toMatchObject({ outboxDepth: 40 });
      await first.context.close();

      const second = await startApp({ sites: { a: siteAt(mended), b: siteAt(up) }, pages, state: first.state });
      await second.drain();
      expect([mended.take(), up.take()]).toEqual([pathsOf(40), []]);
      expect(mended.requests.length).toBeLessThanOrEqual(2);
      expect(await second.figures()).toMatchObject({ outboxDepth: 0, pagesFailing: 0 });
    },
  );

  test('a site that is down fails a run, but not another command that queued nothing for it', async () => {
    const [down, up] = [await startSite(() => ({ status: 503 })), await startSite()];
    const options = { patienceMs: 0, sites: { a: siteAt(down), b: siteAt(up) }, pages: { site: '{tenant}' } };
    const [run, stream] = [await startApp({ ...options, resident: true }), new ChangeStream()];
    await new Outbox(run.state, 'a').add('live', [{ kind: 'path', value: '/' }]);

    const replay = await startApp({ ...options, state: run.state });
    await replay.write(stream.insert({ id: 1, tenant: 'b', slug: 'mug' }));
    await replay.finish();
    expect([up.take(), down.requests]).toEqual([['/products/mug'], []]);
    await expect(run.finish()).rejects.toThrow('Site a answered HTTP 503.');
  });

  test('a site that fails every request is tried three times in a round, however much waits', async () => {
    const outbox = new Outbox(new MemoryStateStore(), 'a');
    await outbox.add('live', itemsOf({ paths: pathsOf(300), tags: [] }));
    const send = vi.fn().mockRejectedValue(new Error('HTTP 500'));
    const attempt = new Attempt({ group: (entries) => inGroupsOf(entries, 10), send }, new AbortController().signal);
    expect(await attempt.run(await outbox.all())).toMatchObject({ isDown: true });
    expect(send.mock.calls.map(([group]) => group.length)).toEqual([10, 1, 9]);
  });

  test('a site that stays down is logged once a minute, not at each try', async () => {
    const advance = movableClock();
    const site = await startSite(() => ({ status: 503, headers: { 'retry-after': '20' } }));
    const app = await startApp({ sites: { a: siteAt(site) } });
    await app.write(...inserts(1));
    for (const milliseconds of [20_000, 60_000]) {
      advance(milliseconds);
      await app.tick();
    }
    expect(site.requests.length).toBe(3);
    const warning = { level: 'warn', message: 'Site a answered HTTP 503.', fields: { site: 'a' } };
    expect(app.logs).toMatchObject([warning, warning]);
  });

  test('a site catches up by itself once it is back', async () => {
    let status = 503;
    const site = await startSite(() => ({ status }));
    const app = await startApp({ sites: { a: siteAt(site) } });
    await app.write(...inserts(5));
    status = 200;
    await vi.waitFor(() => expect(site.done.toSorted()).toEqual(pathsOf(5)), EVENTUALLY);
  });

  test('a site that never answers holds up neither the batch nor another site', async () => {
    const held = gate();
    const [slow, quick] = [await startSite(() => held.opened), await startSite()];
    const app = await startApp({
      sites: { a: siteAt(slow, { timeout: '1h' }), b: siteAt(quick) },
      pages: { site: ['a', 'b'] },
    });
    for (const change of inserts(30)) await app.write(change);
    expect([quick.take(), slow.requests.length]).toEqual([pathsOf(30), 1]);
    held.open();
    await app.drain();
    expect([slow.take(), slow.requests.length]).toEqual([pathsOf(30), 2]);
  });

  test('a signal ends a drain while a request is in flight, and the pages stay queued', async () => {
    const stop = new AbortController();
    const site = await startSite(() => {
      stop.abort(new Error('Stopped.'));
      return gate().opened;
    });
    const app = await startApp({ sites: { a: siteAt(site, { timeout: '1h' }) }, resident: true });
    await app.write(...inserts(3));
    await expect(app.drain(stop.signal)).rejects.toThrow('Stopped.');
    await app.context.close();
    expect(await app.figures()).toMatchObject({ outboxDepth: 3, pagesFailing: 0 });
  });

  test('a request that outlasts the timeout fails with that cause', async () => {
    const site = await startSite(() => gate().opened);
    const app = await startApp({ patienceMs: 0, sites: { a: siteAt(site, { timeout: '50ms' }) } });
    await expect(app.apply(...inserts(1))).rejects.toThrow('Site a: no answer within 0.05 s.');
  });

  test('no instance sends before Retry-After has passed, and a finite run does not sit out a long one', async () => {
    const advance = movableClock();
    const site = await startSite(() =>
      site.requests.length === 1 ? { status: 429, headers: { 'retry-after': '600' } } : {},
    );
    const one = await startApp({ sites: { a: siteAt(site) } });
    const other = await startApp({ sites: { a: siteAt(site) }, state: one.state });
    const [first, second] = inserts(2);
    await one.write(first!);
    advance(500_000);
    await expect(other.apply(second!)).rejects.toThrow('Site a answered HTTP 429.');
    expect(site.requests.length).toBe(1);
    advance(100_000);
    await other.tick();
    expect(site.take()).toEqual(pathsOf(2));
  });

  test('when the outbox cannot be written the batch fails, and its redelivery is sent', async () => {
    const [site, state] = [await startSite(), new MemoryStateStore()];
    const app = await startApp({ sites: { a: siteAt(site) }, state });
    const changes = inserts(2);
    vi.spyOn(state, 'swap').mockRejectedValueOnce(new Error('The disk is gone.'));
    await expect(app.write(...changes)).rejects.toThrow('The disk is gone.');
    await app.apply(...changes);
    expect(site.take()).toEqual(pathsOf(2));
  });

  test('an outbox written by a later release is refused, not dropped', async () => {
    const [site, state] = [await startSite(), new MemoryStateStore()];
    await new Outbox(state, 'a').add('live', [{ kind: 'path', value: '/' }]);
    for (const entries of state.spaces.values())
      for (const key of entries.keys()) entries.set(key, { value: '{"format":2}', version: '1' });
    const app = await startApp({ patienceMs: 0, sites: { a: siteAt(site) }, state });
    await expect(app.drain()).rejects.toMatchObject({ kind: 'stored-format' });
  });
});

describe('pages that always fail', () => {
  const broken = ['/products/p0', '/products/p1', '/products/p17', '/products/p63'];
  const others = pathsOf(64).filter((path) => !broken.includes(path));
  const isBroken = (path: string) => broken.includes(path);

  test('a site that reports each result is asked again for the failed pages alone', async () => {
    const site = await startSite(({ paths }) => ({
      status: 500,
      body: { paths: paths.map((path) => ({ path, ok: !isBroken(path) })), tags: [] },
    }));
    const app = await startApp({ patienceMs: 0, sites: { a: siteAt(site) } });
    await expect(app.apply(...inserts(64))).rejects.toThrow(
      'could not revalidate some pages. Paths and tags left in its outbox: 4.',
    );
    const retried = () => new Set(site.bodies().flatMap(({ paths }, at) => (at > 0 ? paths : [])));
    await vi.waitFor(() => expect(retried()).toEqual(new Set(broken)), EVENTUALLY);
    expect(await app.figures()).toMatchObject({ outboxDepth: 4, pagesFailing: 4 });
  });

  test.each([500, 403])(
    'a site that only answers %d still gets every other page, and later ones at once',
    async (status) => {
      const site = await startSite(({ paths }: Body) => (paths.some(isBroken) ? { status } : {}));
      const app = await startApp({ sites: { a: siteAt(site) } });
      const stream = new ChangeStream();
      await app.write(...inserts(64, stream));
      await vi.waitFor(() => expect(site.done.toSorted()).toEqual(others), EVENTUALLY);
      await app.write(stream.update({ id: 0, slug: 'p0', price: 1 }), stream.insert({ id: 100, slug: 'new' }));
      await vi.waitFor(() => expect(site.bodies()).toContainEqual({ paths: ['/products/new'], tags: [] }), EVENTUALLY);
    },
  );

  test('a request that is too large for the site is halved until it fits', async () => {
    const site = await startSite(({ paths }) => (paths.length > 10 ? { status: 413 } : {}));
    await (await startApp({ sites: { a: siteAt(site) } })).apply(...inserts(64));
    expect(site.take()).toEqual(pathsOf(64));
  });
});

describe('several instances', () => {
  test('a path that changes again while its request is in flight is sent again', async () => {
    const held = gate();
    const site = await startSite(() => held.opened);
    const one = await startApp({ sites: { a: siteAt(site) }, resident: true });
    const other = await startApp({ sites: { a: siteAt(site) }, resident: true, state: one.state });
    const stream = new ChangeStream();
    await one.write(stream.insert({ id: 1, slug: 'a' }));
    await vi.waitFor(() => expect(site.requests.length).toBe(1), EVENTUALLY);
    await other.write(stream.update({ id: 1, slug: 'a', price: 2 }));
    await other.context.close();
    held.open();
    await one.drain();
    expect(site.take()).toEqual(['/products/a', '/products/a']);
  });

  test('the lease of a sender that crashed expires, and another takes over', async () => {
    const advance = movableClock();
    const site = await startSite();
    const app = await startApp({ sites: { a: siteAt(site) }, resident: true });
    const turns = new Turns(app.state, 'a', 'revalidate');
    const renewals = vi.spyOn(globalThis, 'setInterval');
    await new Promise<void>((taken) => turns.read().then((pace) => turns.take(pace, () => new Promise(() => taken()))));
    clearInterval(renewals.mock.results[0]?.value);
    renewals.mockRestore();

    await app.write(...inserts(1));
    expect(await turns.take(await turns.read(), () => turns.read())).toBe(false);
    advance(8000);
    expect(await turns.take(await turns.read(), () => turns.read())).toBe(true);
    await app.drain();
    expect(site.take()).toEqual(pathsOf(1));
  });

  test('together they keep to the rate limit, and send each path once', async () => {
    const site = await startSite();
    const options = {
      sites: { a: siteAt(site, { requestsPerSecond: 10, batchSize: 2 }) },
      state: new MemoryStateStore(),
    };
    const apps = [await startApp(options), await startApp(options), await startApp(options)];
    const startedAt = Date.now();
    await Promise.all(inGroupsOf(inserts(18), 6).map((batch, at) => apps[at]!.apply(...batch)));
    expect(site.take()).toEqual(pathsOf(18));
    expect(Date.now() - startedAt).toBeGreaterThanOrEqual((site.requests.length - 1) * 100);
  });

  test('the job sends what a closed instance left in flight', async () => {
    const site = await startSite(() => (site.requests.length === 1 ? gate().opened : {}));
    const one = await startApp({ sites: { a: siteAt(site) }, resident: true });
    await one.write(...inserts(3));
    await vi.waitFor(() => expect(site.requests.length).toBe(1), EVENTUALLY);
    await one.context.close();
    await (await startApp({ sites: { a: siteAt(site) }, state: one.state })).tick();
    expect(site.take()).toEqual(pathsOf(3));
  });
});

describe('storms', () => {
  test('repeated changes gather into few requests, and each page is sent after its last change', async () => {
    const site = await startSite();
    const app = await startApp({ sites: { a: siteAt(site) } });
    const stream = new ChangeStream();
    const startedAt = Date.now();
    for (let price = 0; price < 14; price++) {
      site.take();
      await app.write(...slugs(200).map((row) => stream.update({ ...row, price })));
    }
    await app.drain();
    expect(new Set(site.take())).toEqual(new Set(pathsOf(200)));
    expect(site.requests.length).toBeLessThanOrEqual(6 + (Date.now() - startedAt) / 2000);
  });

  test('above the threshold the fallback is sent in place of the pages', async () => {
    const site = await startSite();
    const storm = { above: 10, paths: ['/products/[slug]'], tags: ['products'] };
    const app = await startApp({ sites: { a: siteAt(site, { storm }) } });
    const stream = new ChangeStream();
    await app.apply(...inserts(10, stream));
    expect(site.take()).toEqual(pathsOf(10));
    await app.apply(...slugs(11).map((row) => stream.update({ ...row, price: 1 })));
    expect(site.take()).toEqual(['/products/[slug]', 'products']);
  });

  test.each([true, false])(
    'snapshot rows and changes of one batch share a request (in a run: %s)',
    async (resident) => {
      const site = await startSite();
      const app = await startApp({ sites: { a: siteAt(site) }, resident });
      const stream = new ChangeStream();
      await app.apply(...slugs(20).map((row) => (row.id < 10 ? stream.snapshot(row) : stream.update(row))));
      expect([site.take(), site.requests.length]).toEqual([pathsOf(20), 1]);
    },
  );

  test('a snapshot trickles out behind real changes, and leaves no page stale', async () => {
    const site = await startSite();
    const app = await startApp({ sites: { a: siteAt(site) } });
    const stream = new ChangeStream();
    await app.write(...slugs(2500).map((row) => stream.snapshot(row)));
    await app.write(stream.insert({ id: -1, slug: 'new' }));
    await vi.waitFor(() => expect(site.done).toContain('/products/new'), EVENTUALLY);
    expect(site.done.indexOf('/products/new')).toBeLessThanOrEqual(2000);
    await app.drain();
    expect(site.take()).toEqual(['/products/new', ...pathsOf(2500)]);
    expect(site.requests.length).toBeLessThanOrEqual(6);
  });
});
