import { describe, expect, test, vi } from 'vitest';
import { builds } from '../../../functions/builds/index.js';
import { pages } from '../../../functions/pages/index.js';
import { sanity } from '../../../functions/sanity/index.js';
import type { Change } from '../../../shared/change.js';
import { DeadLetters } from '../../../shared/dead-letters.js';
import type { SinkDefinition } from '../../../shared/sink.js';
import { collect } from '../../support/collect.js';
import { post, SECRET, SOURCE, sanityRig, webhook } from './support.js';

const TABLES = `
tables:
  posts: { topic: post, builds: [docs], pages: { paths: ["/blog/{slug.current}"] } }
  author: { builds: [docs] }
builds: { docs: { url: "http://127.0.0.1/unused" } }
sites: { blog: { url: "http://127.0.0.1/unused", secret: unused } }`;

/** Stands in for a sink and keeps what the real decoder gave it. */
function recording(definition: SinkDefinition) {
  const sink = { changes: [] as Change[], before: async () => {} };
  vi.spyOn(definition, 'open').mockResolvedValue({
    async write({ changes }) {
      await sink.before();
      sink.changes.push(...changes);
      return [];
    },
  });
  return sink;
}

async function rig(source = SOURCE) {
  const sinks = { builds: recording(builds), pages: recording(pages) };
  const app = await sanityRig(source + TABLES);
  const changes = () => app.drain().then(() => sinks.builds.changes);
  return { ...app, sinks, changes };
}

describe('the signature', () => {
  const signed = () => webhook('update', post(1));
  test.each([
    ['none', async () => ({ ...(await signed()), headers: {} })],
    ["another secret's", () => webhook('update', post(1), { secret: 'another secret' })],
    ["another body's", async () => ({ ...(await signed()), body: JSON.stringify(post(2)) })],
    [
      'that of the same JSON spaced otherwise',
      async () => ({ ...(await signed()), body: JSON.stringify(post(1), null, 1) }),
    ],
    ['a short one', () => webhook('update', post(1), { headers: { 'sanity-webhook-signature': 't=1,v1=x' } })],
    [
      "another time's",
      async () => {
        const request = await signed();
        const header = request.headers['sanity-webhook-signature']!.replace('t=1', 't=2');
        return { ...request, headers: { 'sanity-webhook-signature': header } };
      },
    ],
  ])('a request is refused and nothing is stored when it is %s', async (_, request) => {
    const { deliver, state, objects } = await rig();
    const writes = [vi.spyOn(state, 'swap'), vi.spyOn(objects, 'create')];
    expect(await deliver(await request())).toMatchObject({ status: 401 });
    for (const write of writes) expect(write).not.toHaveBeenCalled();
  });

  test('either secret signs while it changes', async () => {
    const { send } = await rig(`sources: { cms: { sanity: { secret: [newer-secret, "${SECRET}"], queryLag: 0s } } }`);
    expect(await send('update', post(1))).toBe('accepted');
    expect(await send('update', post(2), { secret: 'newer-secret' })).toBe('accepted');
  });

  test('a request that was seen cannot be turned into a delete by its unsigned header', async () => {
    const { deliver, changes } = await rig();
    const [first, retry] = [await signed(), await signed()];
    for (const request of [first, retry]) {
      await deliver(request);
      const asDelete = { ...request, headers: { ...request.headers, 'sanity-operation': 'delete' } };
      expect(await deliver(asDelete)).toMatchObject({ result: 'duplicate' });
    }
    expect(await changes()).toMatchObject([{ op: 'update' }]);
  });

  test("the body's operation and id count before the headers'", async () => {
    const { send, changes } = await rig();
    await send('delete', post(1, { _operation: 'create' }), { headers: { 'sanity-document-id': 'other' } });
    const [change] = await changes();
    expect(change).toMatchObject({ op: 'insert', key: { _id: 'p1' } });
    expect(change?.after).not.toHaveProperty('_operation');
  });
});

describe('events', () => {
  test('fields become columns, with nested values as JSON text and every digit kept', async () => {
    const { send, changes } = await rig();
    await send('create', '{ "_id": "p1", "_type": "post", "slug": { "current": "thé" }, "n": 9007199254740993 }');
    expect(await changes()).toMatchObject([
      { table: 'posts', after: { slug: '{"current":"thé"}', n: 9007199254740993n } },
    ]);
  });

  test('_before gives the old row, and says what a delete is about when nothing else does', async () => {
    const { send, changes } = await rig();
    await send('update', post(2, { _before: post(1) }));
    await send('delete', { _id: null, _operation: 'delete', _before: post(2) });
    expect(await changes()).toMatchObject([
      { op: 'update', before: { title: 'v1' }, after: { title: 'v2' } },
      { op: 'delete', key: { _id: 'p1' }, before: { title: 'v2' }, after: null },
    ]);
  });

  test('the body of a delete is the old row, so a document never seen still loses its page', async () => {
    const { send, changes } = await rig();
    await send('delete', post(1));
    expect(await changes()).toMatchObject([{ op: 'delete', before: { title: 'v1' }, after: null }]);
  });

  test('each type goes to its table, and drafts, release versions and other types go nowhere', async () => {
    const { send, changes } = await rig();
    expect([
      await send('create', post(1, { _id: 'drafts.p1' })),
      await send('delete', post(1, { _id: 'versions.summer.p1' })),
      await send('create', post(1, { _type: 'sanity.imageAsset' })),
      await send('create', post(1, { _id: 'drafts-of-beer', _type: 'author' })),
    ]).toEqual(['unpublished', 'unpublished', 'no-table', 'accepted']);
    expect(await changes()).toMatchObject([{ table: 'author', key: { _id: 'drafts-of-beer' } }]);
  });

  test.each([
    ['update', '{"_id":', 'is not JSON'],
    ['update', '[1]', 'is not an object'],
    ['update', '{"_type":"post"}', 'has no _id'],
    ['update', '{"_id":"p1"}', 'has no _type'],
    ['publish', '{"_id":"p1","_type":"post"}', 'operation other than'],
  ])('a signed %s of %s is refused with its cause, and its bytes are kept once', async (operation, body, cause) => {
    const { deliver, objects } = await rig();
    const request = await webhook(operation, body);
    await deliver(request);
    expect(await deliver(request)).toMatchObject({ status: 400, error: expect.stringContaining(cause) });
    const letters = await collect(new DeadLetters(objects).all());
    expect(letters.map(({ record }) => String(record.value))).toEqual([body]);
  });

  test('a source that the config lacks is 404, and the short route exists only with one source', async () => {
    const { deliver, config } = await rig();
    expect(await deliver(await webhook('update', post(1)), 'constructor')).toMatchObject({ status: 404 });
    expect(sanity.routes(config).map(({ path }) => path)).toEqual(['sanity/{source}', 'sanity']);
    config.sources.set('second', config.sources.get('cms')!);
    expect(sanity.routes(config).map(({ path }) => path)).toEqual(['sanity/{source}']);
  });
});

describe('feeding', () => {
  test('an event that cannot be stored is answered 503, so that Sanity sends it again', async () => {
    const { deliver, state, changes } = await rig();
    const request = await webhook('update', post(1));
    vi.spyOn(state, 'swap').mockRejectedValueOnce(new Error('The store is down.'));
    expect(await deliver(request)).toMatchObject({ status: 503 });
    expect(await deliver(request)).toMatchObject({ status: 200 });
    expect(await changes()).toHaveLength(1);
  });

  test('a sink that hangs delays neither the answer nor another sink, which needs no job', async () => {
    const { send, sinks } = await rig();
    let release = () => {};
    const hanging = new Promise<void>((resolve) => {
      release = resolve;
    });
    sinks.pages.before = () => hanging;
    for (const second of [1, 2]) await send('update', post(second));
    await vi.waitFor(() => expect(sinks.builds.changes).toHaveLength(2), 30_000);
    expect(sinks.pages.changes).toEqual([]);
    release();
    await vi.waitFor(() => expect(sinks.pages.changes).toHaveLength(2), 30_000);
  });

  test('a sink that was down catches up on another instance, and the others get nothing twice', async () => {
    const { send, sinks, drain, state, objects } = await rig();
    sinks.pages.before = () => Promise.reject(new Error('The sink is down.'));
    for (const second of [1, 2, 3]) await send('update', post(second));
    expect((await drain()).filter(({ status }) => status === 'rejected')).toHaveLength(1);

    sinks.pages.before = async () => {};
    await (await sanityRig(SOURCE + TABLES, { state, objects })).drain();
    for (const { changes } of Object.values(sinks)) {
      expect(changes.map(({ after }) => after?.title)).toEqual(['v1', 'v2', 'v3']);
    }
  });

  test('pages get an event no sooner than queryLag after it came', async () => {
    const { send, sinks, drain } = await rig(SOURCE.replace('0s', '400ms'));
    let fedAt = 0;
    sinks.pages.before = async () => {
      fedAt = Date.now();
    };
    const sentAt = Date.now();
    await send('update', post(1));
    await drain();
    expect(fedAt - sentAt).toBeGreaterThan(390);
  });
});
