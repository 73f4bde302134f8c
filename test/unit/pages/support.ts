import { onTestFinished, vi } from 'vitest';
import { Dispatcher } from '../../../functions/pages/dispatcher.js';
import { pages } from '../../../functions/pages/index.js';
import type { Change } from '../../../shared/change.js';
import type { StateStore } from '../../../shared/stores/state-store.js';
import { batchOf } from '../../support/changes.js';
import { testContext } from '../../support/context.js';
import { type Received, type Reply, startHttpServer } from '../../support/http-server.js';

export const SECRET = `whsec_${Buffer.from('a secret of thirty-two bytes....').toString('base64')}`;
export const EVENTUALLY = { timeout: 20_000, interval: 20 };

export type Body = { paths: string[]; tags: string[] };

/** A site that records signed requests. `done` holds what it answered with a success. */
export async function startSite(
  reply: (body: Body, request: Received) => Reply | undefined | Promise<Reply> = () => ({}),
) {
  const done: string[] = [];
  const server = await startHttpServer(async (request) => {
    const body: Body = JSON.parse(request.body);
    const answer = (await reply(body, request)) ?? {};
    if ((answer.status ?? 200) < 300) done.push(...body.paths, ...body.tags);
    return answer;
  });
  const bodies = () => server.requests.map(({ body }): Body => JSON.parse(body));
  /** What was done since the last call, sorted. */
  const take = () => done.splice(0).sort();
  return { ...server, done, bodies, take };
}

export function siteAt(server: { url: string }, settings: object = {}) {
  return { url: `${server.url}/api/revalidate`, secret: SECRET, requestsPerSecond: 1000, ...settings };
}

interface Options {
  sites: Record<string, object>;
  pages?: object;
  state?: StateStore;
  resident?: boolean;
  patienceMs?: number;
}

/** One instance with the table `products`. */
export async function startApp({ sites, pages: settings, state, resident = false, patienceMs }: Options) {
  const tables = { products: { pages: { paths: ['/products/{slug}'], ...settings } } };
  const app = await testContext(JSON.stringify({ tables, sites, http: { adminKey: 'admin-key' } }), { state });
  app.context.resident = resident;
  const table = app.config.tables.get('products')!;
  const sink = await pages.open(app.context, table);
  const [job] = pages.jobs!(app.config);
  const write = (...changes: Change[]) => sink.write(batchOf(changes));
  const drain = async (signal?: AbortSignal) => (await Dispatcher.of(app.context)).drain({ patienceMs, signal });
  return {
    ...app,
    write,
    drain,
    /** Writes a batch and sends all that it queued. */
    apply: (...changes: Change[]) => write(...changes).then((refusals) => drain().then(() => refusals)),
    tick: () => job!.run(app.context),
    finish: () => job!.drain!(app.context, { patienceMs }),
    figures: () => pages.figures!(app.context, table),
  };
}

/** A promise that the test resolves, to hold a reply back. */
export function gate() {
  let open = () => {};
  const opened = new Promise<Reply>((resolve) => {
    open = () => resolve({});
  });
  return { open, opened };
}

/** Gives a function that moves `Date.now` ahead. Timers keep their real speed. */
export function movableClock() {
  const now = Date.now;
  let ahead = 0;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + ahead);
  onTestFinished(() => spy.mockRestore());
  return (milliseconds: number) => {
    ahead += milliseconds;
  };
}

export function slugs(count: number) {
  return Array.from({ length: count }, (_, id) => ({ id, slug: `p${id}` }));
}
