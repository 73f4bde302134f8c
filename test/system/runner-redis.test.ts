import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { captureText } from '../support/captures.js';
import { asExpected, expectedRows, noteEvent, project, runWithHandler } from '../support/runs.js';
import { waitFor } from './stack/process.js';
import { startRedis } from './stack/redis.js';

const GROUP = 'fanout-lake-notes';

let server: Awaited<ReturnType<typeof startRedis>>;
let redis: Redis;

beforeAll(async () => {
  server = await startRedis();
  redis = new Redis(server.url);
});
beforeEach(async () => void (await redis.flushall()));
afterAll(async () => {
  redis?.disconnect();
  await server?.stop();
});

function config(tables: object = { notes: { topic: 'notes', lake: {} } }) {
  return JSON.stringify({ sources: { app: { redis: { url: server.url, sessionTimeout: '2s' } } }, tables });
}

async function addNotes(count: number, first = 0, stream = 'notes', table?: string) {
  for (let id = first; id < first + count; id++)
    await redis.xadd(stream, '*', `{"id":${id}}`, noteEvent(id, undefined, table));
}

const pending = async () => (await redis.xpending('notes', GROUP))[0];
const idsOf = (records: readonly SourceRecord[]): number[] => records.map(({ key }) => JSON.parse(`${key}`).id);

describe('fanout run on Redis Streams', () => {
  it('takes what fanout send published in the extended format to the mirror, and acknowledges it', async () => {
    const shop = project(config());
    expect(await shop.fanout(['send', '--table', 'notes', '-'], captureText('postgres-shop'))).toMatchObject({
      status: 0,
    });
    expect((await shop.fanout(['check'])).stdout).toContain('found notes in app, with 140 records to do');
    expect(await shop.run(['--until-idle'])).toMatchObject({ status: 0, summary: { records: 140, deadLetters: 0 } });
    expect(asExpected(await shop.mirror('notes'))).toEqual(expectedRows('postgres-shop'));
    expect(await pending()).toBe(0);
    expect(await shop.run(['--until-idle'])).toMatchObject({ status: 0, summary: { records: 0 } });
  });

  it('reads the compact format, where default is a tombstone, and keeps a foreign entry as a dead letter', async () => {
    await addNotes(2);
    await redis.xadd('notes', '*', '{"id":0}', 'default');
    await redis.xadd('notes', '*', 'temperature', '21', 'unit', 'C');
    const notes = project(config());
    expect(await notes.run(['--until-idle'])).toMatchObject({ status: 3, summary: { records: 4, deadLetters: 1 } });
    expect(await notes.mirror('notes')).toEqual([{ id: 1, text: 'note 1' }]);
  });

  it('acknowledges nothing when the sink fails', async () => {
    await addNotes(3);
    const summary = await runWithHandler(config(), 10, () => Promise.reject(new FanoutError('unauthorized', 'No.')));
    expect(summary.errors).toMatchObject([{ kind: 'unauthorized' }]);
    expect(await pending()).toBe(3);
  });

  it("takes over a dead consumer's entries when its lease runs out, ahead of newer ones", async () => {
    await addNotes(260);
    await redis.xgroup('CREATE', 'notes', GROUP, '0');
    await redis.xreadgroup('GROUP', GROUP, 'dead', 'COUNT', 250, 'STREAMS', 'notes', '>');
    await redis.set(`fanout:lease:{notes}:${GROUP}`, 'dead', 'PX', 700);
    const seen: number[] = [];
    await runWithHandler(config(), 100, async (records) => seen.push(...idsOf(records)));
    expect(seen).toEqual([...Array(260).keys()]);
    expect(await pending()).toBe(0);
    expect(((await redis.xinfo('CONSUMERS', 'notes', GROUP)) as unknown[]).flat()).not.toContain('dead');
  });

  it('reports an entry that was trimmed before it was acknowledged', async () => {
    await addNotes(2);
    await redis.xgroup('CREATE', 'notes', GROUP, '0');
    await redis.xreadgroup('GROUP', GROUP, 'dead', 'STREAMS', 'notes', '>');
    await redis.xtrim('notes', 'MAXLEN', 1);
    const damage: unknown[] = [];
    await runWithHandler(config(), 10, async (records) => damage.push(...records.map((record) => record.damage)));
    expect(damage).toEqual([expect.stringContaining('trimmed'), undefined]);
  });

  it('lets one of two runners read, through a batch longer than the lease', async () => {
    await addNotes(6);
    const seen: number[] = [];
    const handle = async (records: readonly SourceRecord[]) => seen.push(...idsOf(records)) === 2 && sleep(3000);
    const summaries = await Promise.all([runWithHandler(config(), 2, handle), runWithHandler(config(), 2, handle)]);
    expect(seen).toEqual([0, 1, 2, 3, 4, 5]);
    expect(summaries.map(({ records }) => records).sort()).toEqual([0, 6]);
  });

  it('waits for a stream that is not there yet, and reads it anew after Redis has lost it', async () => {
    const notes = project(config());
    const running = notes.start(['run']);
    const isDone = async () =>
      /entries-read,2,lag,0/.test(`${await redis.xinfo('GROUPS', 'notes')}`) && (await pending()) === 0;
    await waitFor('the complaint', () => running.output.stderr.includes('There is no such stream'));
    await addNotes(2);
    await waitFor('the first notes', isDone);
    await redis.flushall();
    await addNotes(2, 2);
    await waitFor('the later notes', isDone);
    expect(await running.stop()).toMatchObject({ status: 0 });
    expect(await notes.mirror('notes', { merge: true })).toHaveLength(4);
  });

  it('sends every stream of changes to the lake when the config has no tables', async () => {
    await addNotes(2, 0, 'app.public.notes');
    await addNotes(1, 0, 'app.archive.notes');
    await addNotes(3, 0, 'app.public.tasks', 'tasks');
    await redis.xadd('__debezium-heartbeat.app', '*', '{"serverName":"app"}', '{"ts_ms":1}');
    await redis.xadd(
      'app.transaction',
      '*',
      '{"id":"1"}',
      '{"status":"BEGIN","id":"1","ts_ms":1,"event_count":null,"data_collections":null}',
    );
    const app = project(config({}));
    const { status, summary } = await app.run(['--until-idle']);
    expect(status).toBe(0);
    expect(summary.sinks).toMatchObject([
      { table: 'app_public_notes', records: 2 },
      { table: 'notes', records: 1 },
      { table: 'tasks', records: 3 },
    ]);
    expect(await app.mirror('tasks')).toHaveLength(3);
  });
});
