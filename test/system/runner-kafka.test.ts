import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs, { type Admin } from 'kafkajs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { peek } from '../../cli/transports/index.js';
import { decompress } from '../../cli/transports/kafka-codecs.js';
import { captureText } from '../support/captures.js';
import { collect } from '../support/collect.js';
import { testContext } from '../support/context.js';
import { asExpected, expectedRows, noteEvent, noteLines, project, runWithHandler } from '../support/runs.js';
import { aptInstall } from './stack/apt.js';
import { startKafka } from './stack/kafka.js';
import { freePort, run, waitFor } from './stack/process.js';

vi.mock('../../cli/transports/kafka-codecs.js', { spy: true });

const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];

let kafka: Awaited<ReturnType<typeof startKafka>>;
let client: kafkajs.Kafka;
let admin: Admin;
let kcat: string;

beforeAll(async () => {
  [kafka, kcat] = await Promise.all([
    startKafka({ secure: true }),
    aptInstall(['kcat']).then((it) => it.program('kcat')),
  ]);
  client = new kafkajs.Kafka({ brokers: [kafka.brokers], logLevel: kafkajs.logLevel.NOTHING });
  admin = client.admin();
  await admin.connect();
});

afterAll(async () => {
  await admin?.disconnect();
  await kafka?.stop();
});

const produce = (topic: string, input: string, ...flags: string[]) =>
  run(kcat, ['-P', '-b', kafka.brokers, '-t', topic, '-K', '\t', ...flags], { input });

function configFor(topic: string, settings: object = {}, table: object = { lake: {} }, rest: object = {}) {
  const sources = { app: { kafka: { brokers: kafka.brokers, ...settings } } };
  return JSON.stringify({ consumerGroupPrefix: topic, sources, tables: { notes: { topic, ...table } }, ...rest });
}

async function committed(topic: string, sink = 'lake') {
  const [offsets] = await admin.fetchOffsets({ groupId: `${topic}-${sink}-notes`, topics: [topic] });
  return offsets!.partitions.reduce((sum, { offset }) => sum + Math.max(0, Number(offset)), 0);
}

const untilCommitted = (topic: string, count: number) =>
  waitFor(`${count} committed`, async () => (await committed(topic).catch(() => -1)) === count);

describe('fanout run on Kafka', () => {
  it('takes what fanout send published to the mirror, counts each record once, and commits', async () => {
    await admin.createTopics({ topics: [{ topic: 'shop', numPartitions: 3 }] });
    const shop = project(configFor('shop', {}, { lake: {}, search: { properties: ['name'] } }));
    const sent = await shop.fanout(['send', '--table', 'notes', '-'], captureText('postgres-shop'));
    expect(sent).toMatchObject({ status: 0, stdout: 'Sent 140 records to shop in app.\n' });
    expect((await shop.fanout(['check'])).stdout).toContain('found shop in app, with 140 records to do');

    expect(await shop.run(['--until-idle'])).toMatchObject({ status: 0, summary: { records: 140, deadLetters: 0 } });
    expect(asExpected(await shop.mirror('notes'))).toEqual(expectedRows('postgres-shop'));
    expect([await committed('shop'), await committed('shop', 'search')]).toEqual([140, 140]);
    expect(await shop.run(['--until-idle'])).toMatchObject({ status: 0, summary: { records: 0 } });
  });

  it('streams a backlog to the lake in few commits, and resumes in the middle of a record batch', async () => {
    await produce('backlog', noteLines(9000), '-X', 'batch.num.messages=700');
    await admin.setOffsets({
      groupId: 'backlog-lake-notes',
      topic: 'backlog',
      partitions: [{ partition: 0, offset: '10' }],
    });
    const notes = project(configFor('backlog'));
    const { summary } = await notes.run(['--until-idle']);
    expect(summary).toMatchObject({ records: 8990, sinks: [{ batches: expect.toSatisfy((count) => count < 9) }] });
    expect((await notes.mirror('notes')).map(({ id }) => id)).toEqual(Array.from({ length: 8990 }, (_, at) => at + 10));
    expect(await committed('backlog')).toBe(9000);
  });

  it.each(CODECS)('reads %s as librdkafka and as the Java library write it', async (codec) => {
    // With compression.type the broker compresses the batches itself, with the Java client's code.
    const configEntries = [{ name: 'compression.type', value: codec }];
    await admin.createTopics({ topics: [{ topic: `java-${codec}`, configEntries }] });
    await produce(`java-${codec}`, noteLines(900));
    await produce(`c-${codec}`, noteLines(900), '-z', codec);
    for (const topic of [`java-${codec}`, `c-${codec}`]) {
      const { context, config } = await testContext(configFor(topic));
      vi.mocked(decompress).mockClear();
      const records = await collect(peek(context, config.tables.get('notes')!, { limit: 1000 }));
      expect(records.map(({ key, value }) => `${key}\t${value}\n`).join('')).toBe(noteLines(900));
      expect(decompress, topic).toHaveBeenCalledWith(CODECS.indexOf(codec) + 1, expect.anything());
    }
  });

  it('reads only committed transactions, and is idle after their markers', async () => {
    const producer = client.producer({ transactionalId: 'atomic' });
    await producer.connect();
    onTestFinished(() => producer.disconnect());
    for (const [id, ending] of [
      [1, 'commit'],
      [2, 'abort'],
    ] as const) {
      const transaction = await producer.transaction();
      await transaction.send({ topic: 'atomic', messages: [{ key: `{"id":${id}}`, value: noteEvent(id) }] });
      await transaction[ending]();
    }
    const keys: string[] = [];
    const { errors } = await runWithHandler(configFor('atomic'), 10, async (records) =>
      keys.push(...records.map(({ key }) => `${key}`)),
    );
    expect({ keys, errors }).toEqual({ keys: ['{"id":1}'], errors: [] });
  });

  it('signs in over TLS with a client certificate, PLAIN and SCRAM', async () => {
    await produce('secure', noteLines(3));
    const { brokers, caFile: ca, username, password } = kafka.sasl!;
    const { certFile: cert, keyFile: key } = kafka.mutualTls!;
    const ways = [
      { brokers: kafka.mutualTls!.brokers, tls: { ca, cert, key } },
      ...['plain', 'scram-sha-256', 'scram-sha-512'].map((mechanism) => ({
        brokers,
        tls: { ca },
        sasl: { mechanism, username, password },
      })),
    ];
    for (const settings of ways) {
      const { context, config } = await testContext(configFor('secure', settings));
      const records = await collect(peek(context, config.tables.get('notes')!, { limit: 2 }));
      expect(records.map(({ value }) => `${value}`)).toEqual([noteEvent(0), noteEvent(1)]);
    }
  });

  it('fails with the remedy for a wrong password, an unknown authority, a missing topic and a dead broker', async () => {
    const { brokers, caFile: ca, username } = kafka.sasl!;
    const cases = [
      [{ brokers, tls: { ca }, sasl: { username, password: 'not-the-password' } }, 'unauthorized', /kafka\.sasl/],
      [{ brokers: kafka.tls!.brokers, tls: true }, 'misconfigured', /kafka\.tls\.ca/],
      [{}, 'not-found', /no such topic/],
      [{ brokers: `127.0.0.1:${await freePort()}` }, 'unavailable', /ECONNREFUSED/],
    ] as const;
    const results = await Promise.all(
      cases.map(([settings]) => project(configFor('absent', settings)).run(['--until-idle', '--give-up-after', '1'])),
    );
    for (const [at, [, kind, advice]] of cases.entries()) {
      expect(results[at]).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(advice),
        summary: { errors: [{ kind }] },
      });
      expect(results[at]?.stderr).not.toContain('not-the-password');
    }
    expect(await admin.listTopics()).not.toContain('absent');
  });

  it('keeps its partitions through a batch that takes longer than the session, and commits only after it', async () => {
    // Enough to fill the backlog, so that fetching waits too.
    await produce('slow', noteLines(6));
    const seen: bigint[] = [];
    let duringBatch: unknown;
    const summary = await runWithHandler(configFor('slow', { sessionTimeout: '2s' }), 2, async (records) => {
      if (seen.push(...records.map(({ offset }) => offset)) > 2) return;
      await sleep(4500);
      const { groups } = await admin.describeGroups(['slow-lake-notes']);
      duringBatch = { members: groups[0]?.members.length, committed: await committed('slow') };
    });
    expect(duringBatch).toEqual({ members: 1, committed: 0 });
    expect(seen).toEqual([0n, 1n, 2n, 3n, 4n, 5n]);
    expect([summary.errors, await committed('slow')]).toEqual([[], 6]);
  });

  it('reads a topic from its start when it was made anew during a batch', async () => {
    await produce('anew', noteLines(2, 0, 'old'));
    const seen: string[] = [];
    await runWithHandler(configFor('anew'), 2, async (records) => {
      if (seen.push(...records.map(({ value }) => JSON.parse(`${value}`).after.text)) > 2) return;
      await admin.deleteTopics({ topics: ['anew'] });
      await waitFor('the topic', () => admin.createTopics({ topics: [{ topic: 'anew' }] }).catch(() => false));
      await produce('anew', noteLines(3, 0, 'new'));
      await sleep(1000);
    });
    expect(seen).toEqual(['old', 'old', 'new', 'new', 'new']);
  });

  it('goes on with the lake while search is down, hands partitions over, and stops cleanly on a signal', async () => {
    await admin.createTopics({ topics: [{ topic: 'pair', numPartitions: 2 }] });
    const weaviate = { url: `http://127.0.0.1:${await freePort()}`, grpc: `127.0.0.1:${await freePort()}` };
    const notes = project(configFor('pair', { sessionTimeout: '10s' }, { lake: {}, search: {} }, { weaviate }));
    const first = notes.start(['run', '--json']);
    await produce('pair', noteLines(20));
    await untilCommitted('pair', 20);

    const second = notes.start(['run', '--json']);
    await waitFor('a rebalance', () => /pair-lake-notes now has the partitions \[\d\]/.test(first.output.stderr));
    await produce('pair', noteLines(20, 20));
    await untilCommitted('pair', 40);
    const stopped = await first.stop('SIGINT');
    await produce('pair', noteLines(20, 40));
    await untilCommitted('pair', 60);

    const results = [stopped, await second.stop('SIGTERM')];
    expect(results.map(({ status }) => status)).toEqual([0, 0]);
    expect(results.reduce((sum, { stdout }) => sum + JSON.parse(stdout).records, 0)).toBe(60);
    expect(stopped.stderr).toMatch(/notes to search: .* Trying again in/);
    expect(await committed('pair', 'search')).toBe(0);
    expect(await notes.mirror('notes', { merge: true })).toHaveLength(60);
  });

  it('carries on after the broker restarts', async () => {
    await produce('restart', noteLines(2));
    const notes = project(configFor('restart', { sessionTimeout: '3s' }));
    const running = notes.start(['run']);
    await untilCommitted('restart', 2);
    await kafka.restart();
    await produce('restart', noteLines(2, 2));
    await untilCommitted('restart', 4);
    expect(await running.stop()).toMatchObject({ status: 0 });
    expect(await notes.mirror('notes', { merge: true })).toHaveLength(4);
  });
});
