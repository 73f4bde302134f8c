import type { Source } from '../../shared/config/config.js';
import type { SourceRecord } from '../../shared/record.js';
import { RedisConnection } from '../../shared/stores/redis-connection.js';
import { RedisGroupConsumer } from './redis-consumer.js';
import { entryOfMessage } from './redis-entry.js';
import { RedisStream } from './redis-stream.js';
import type { Consumer, ConsumerOptions, Inbox, Transport } from './transport.js';

type RedisSettings = NonNullable<Source['redis']>;

async function readAll(stream: RedisStream, inbox: Inbox, signal: AbortSignal): Promise<void> {
  await stream.assertExists();
  let records = await stream.after('0-0');
  for (let last = records.at(-1); last && !signal.aborted; last = records.at(-1)) {
    inbox.add({ records, more: false });
    await inbox.room();
    records = await stream.after(stream.idOf(last));
  }
}

export class RedisTransport implements Transport {
  private readonly connection: RedisConnection;

  constructor(
    private readonly name: string,
    private readonly settings: RedisSettings,
  ) {
    this.connection = this.connect();
  }

  async topics(): Promise<string[]> {
    const streams = new Set<string>();
    let cursor = '0';
    do {
      const [next, keys] = await this.connection.run((redis) => redis.scan(cursor, 'COUNT', 1000, 'TYPE', 'stream'));
      for (const key of keys) streams.add(key);
      cursor = next;
    } while (cursor !== '0');
    return [...streams];
  }

  consumer(options: ConsumerOptions): Consumer {
    const { topic, group, untilIdle } = options;
    const stream = this.stream(topic);
    if (group === undefined) return { read: (inbox, signal) => readAll(stream, inbox, signal), close: async () => {} };
    return new RedisGroupConsumer(stream, this.connect(), { group, untilIdle, leaseMs: this.settings.sessionTimeout });
  }

  async lag(topic: string, group: string): Promise<number | undefined> {
    const stream = this.stream(topic);
    await stream.assertExists();
    const state = await stream.group(group);
    if (!state) return this.connection.run((redis) => redis.xlen(topic));
    return state.unread === undefined ? undefined : state.unread + state.pending;
  }

  async send(topic: string, records: readonly SourceRecord[]): Promise<void> {
    await this.connection.run((redis) =>
      Promise.all(records.map((record) => redis.xadd(topic, '*', ...entryOfMessage(record)))),
    );
  }

  async close(): Promise<void> {
    this.connection.close();
  }

  private connect(): RedisConnection {
    return new RedisConnection(this.settings.url, `Redis ${this.name}`);
  }

  private stream(topic: string): RedisStream {
    return new RedisStream(this.connection, topic, `Redis ${this.name}, stream ${topic}`);
  }
}
