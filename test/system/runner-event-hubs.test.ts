import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Backlog } from '../../cli/run/backlog.js';
import { peek, transportOf } from '../../cli/transports/index.js';
import { toRecord } from '../../shared/debezium/index.js';
import { FanoutError } from '../../shared/errors.js';
import { captureText } from '../support/captures.js';
import { collect } from '../support/collect.js';
import { testContext } from '../support/context.js';
import { startEventHubsStandIn } from '../support/event-hubs-stand-in.js';
import { asExpected, expectedRows, noteEvent, project, runWithHandler } from '../support/runs.js';
import { startAzurite } from './stack/azurite.js';
import { waitFor } from './stack/process.js';

let azurite: Awaited<ReturnType<typeof startAzurite>>;

beforeAll(async () => {
  azurite = await startAzurite();
});
afterAll(() => azurite?.stop());

async function startHub(name: string, partitions: number) {
  const hub = await startEventHubsStandIn(name, partitions);
  const config = (table: object = {}) =>
    JSON.stringify({
      azure: { connectionString: azurite.connectionString },
      sources: { app: { eventHubs: { connectionString: hub.connectionString } } },
      tables: { notes: { topic: name, lake: {}, ...table } },
    });
  const offsetsOfRun = async () => {
    const seen: bigint[] = [];
    const { errors } = await runWithHandler(config(), 100, async (records) =>
      seen.push(...records.map(({ offset }) => offset)),
    );
    expect(errors).toEqual([]);
    return seen;
  };
  return { ...hub, config, offsetsOfRun };
}

describe('fanout run with the Event Hubs SDK, against a stand-in AMQP server and Azurite', () => {
  it('takes what fanout send published to the mirror with long keys intact, and resumes from its checkpoints', async () => {
    const shop = project((await startHub('shop', 3)).config());
    expect(await shop.fanout(['send', '--table', 'notes', '-'], captureText('postgres-shop'))).toMatchObject({
      status: 0,
    });
    expect((await shop.fanout(['check'])).stdout).toContain('found shop in app, with 140 records to do');
    expect(await shop.run(['--until-idle'])).toMatchObject({ status: 0, summary: { records: 140, deadLetters: 0 } });
    expect(asExpected(await shop.mirror('notes'))).toEqual(expectedRows('postgres-shop'));
    expect(await shop.run(['--until-idle'])).toMatchObject({ status: 0, summary: { records: 0 } });
  });

  it('gives back the bytes of a key and of headers, as records from the Kafka endpoint have them', async () => {
    const { context, config } = await testContext((await startHub('bytes', 1)).config());
    const bytes = Buffer.from([0, 0x80, 0xff]);
    const sent = toRecord({ offset: 0, key: bytes, value: bytes, headers: { id: bytes, none: null } });
    await (await transportOf(context, 'app')).send('bytes', [sent]);
    const [record] = await collect(peek(context, config.tables.get('notes')!, { limit: 1 }));
    expect([record?.key, record?.value, record?.headers]).toEqual([bytes, bytes, sent.headers]);
  });

  it("keys Debezium Server's events by the partition key when that is the record's key, else by the config", async () => {
    const hub = await startHub('server', 1);
    hub.add(0, noteEvent(1), '{"id":1}');
    hub.add(0, noteEvent(2), '5f2b9c');
    hub.add(0, noteEvent(2, 'changed'));
    const { context, config } = await testContext(hub.config());
    const records = await collect(peek(context, config.tables.get('notes')!, { limit: 10 }));
    expect(records.map(({ key }) => key && `${key}`)).toEqual(['{"id":1}', null, null]);

    const notes = project(hub.config({ key: 'id' }));
    expect(await notes.run(['--until-idle'])).toMatchObject({ status: 0 });
    expect((await notes.mirror('notes')).map(({ text }) => text)).toEqual(['note 1', 'changed']);
  });

  it('writes no checkpoint when the sink fails, and reads a hub that was made anew from its start', async () => {
    const hub = await startHub('anew', 1);
    hub.add(0, noteEvent(1));
    await runWithHandler(hub.config(), 100, () => Promise.reject(new FanoutError('unauthorized', 'No.')));
    expect(await hub.offsetsOfRun()).toEqual([0n]);

    // A blob's time has whole seconds.
    await sleep(1100);
    hub.recreate();
    for (const id of [1, 2]) hub.add(0, noteEvent(id));
    expect(await hub.offsetsOfRun()).toEqual([0n, 1n]);
  });

  it('gives up its claim, and does not fail, when another processor takes the partition', async () => {
    const hub = await startHub('stolen', 1);
    hub.add(0, noteEvent(1));
    const transport = await transportOf((await testContext(hub.config())).context, 'app');
    const consumer = transport.consumer({ topic: 'stolen', group: 'group', untilIdle: false });
    const backlog = new Backlog({ records: 10, bytes: 1e6 });
    const stop = new AbortController();
    const reading = consumer.read(backlog, stop.signal).finally(() => consumer.close());
    const [delivery] = (await backlog.take())!;
    expect(delivery?.claim?.lost).toBe(false);
    hub.steal();
    await waitFor('the claim to be lost', () => delivery?.claim?.lost);
    stop.abort();
    await reading;
    expect(await transport.lag('stolen', 'group')).toBe(1);
  });

  it('says what to create when the hub is missing', async () => {
    const hub = await startHub('present', 1);
    const { errors } = await runWithHandler(hub.config({ topic: 'absent' }), 1, async () => {});
    expect(errors).toMatchObject([{ kind: 'not-found', remedy: expect.stringContaining('Create the hub') }]);
  });
});
