import { randomUUID } from 'node:crypto';
import { FanoutError } from '../../shared/errors.js';
import { inGroupsOf } from '../../shared/groups.js';
import type { SourceRecord } from '../../shared/record.js';
import type { RedisConnection } from '../../shared/stores/redis-connection.js';
import { pause } from '../run/signals.js';
import { ENTRIES_PER_READ, type Entry, type RedisStream } from './redis-stream.js';
import type { Claim, Consumer, Inbox } from './transport.js';

const WAIT_MS = 500;
const RENEWALS_PER_LEASE = 5;
const IDS_PER_COMMAND = 1000;

// Each script gets the lease and the stream as keys, then the consumer's name, the lease's length and the group.
const HOLDING = `
  if redis.call('GET', KEYS[1]) ~= ARGV[1] then return false end
  redis.call('PEXPIRE', KEYS[1], ARGV[2])`;
const RENEW = `${HOLDING} return 1`;
const RELEASE = `${HOLDING} return redis.call('DEL', KEYS[1])`;
const READ = `${HOLDING}
  local streams = redis.call('XREADGROUP', 'GROUP', ARGV[3], ARGV[1], 'COUNT', ARGV[4], 'STREAMS', KEYS[2], ARGV[5])
  return streams and streams[1][2] or {}`;
/** Gives the next cursor, and the ids of entries that were trimmed away meanwhile. */
const RECLAIM = `${HOLDING}
  local page = redis.call('XAUTOCLAIM', KEYS[2], ARGV[3], ARGV[1], 0, ARGV[4], 'JUSTID')
  if page[1] == '0-0' then
    for _, consumer in ipairs(redis.call('XINFO', 'CONSUMERS', KEYS[2], ARGV[3])) do
      if consumer[4] == 0 then redis.call('XGROUP', 'DELCONSUMER', KEYS[2], ARGV[3], consumer[2]) end
    end
  end
  return {page[1], page[3] or {}}`;

interface Options {
  readonly group: string;
  readonly untilIdle: boolean;
  readonly leaseMs: number;
}

/**
 * Redis deals a stream's entries out among a group's consumers, which would apply a row's changes out of order. So one
 * consumer at a time holds a lease, and it starts by taking over what the others left unacknowledged.
 */
export class RedisGroupConsumer implements Consumer, Claim {
  lost = false;
  private readonly name = `fanout-${randomUUID()}`;
  private readonly lease: string;
  private renewing: NodeJS.Timeout | undefined;

  constructor(
    private readonly stream: RedisStream,
    /** A blocking read holds up its connection, so it gets one of its own. */
    private readonly waiting: RedisConnection,
    private readonly options: Options,
  ) {
    this.lease = `fanout:lease:{${stream.key}}:${options.group}`;
  }

  async read(inbox: Inbox, signal: AbortSignal): Promise<void> {
    await this.createGroup();
    if (!(await this.acquire(signal))) return;
    await this.reclaim(inbox);
    let last = (await this.stream.group(this.options.group))?.lastDelivered ?? '0-0';
    for (let after: string | undefined = '0-0'; after && !signal.aborted; ) after = await this.deliver(inbox, after);
    while (!signal.aborted) {
      const delivered = await this.deliver(inbox, '>');
      if (delivered) last = delivered;
      else if (this.options.untilIdle) return this.finish(inbox);
      else
        await this.waiting.run((redis) => redis.xread('COUNT', 1, 'BLOCK', WAIT_MS, 'STREAMS', this.stream.key, last));
    }
  }

  async commit(records: readonly SourceRecord[]): Promise<void> {
    const { stream, options } = this;
    for (const some of inGroupsOf(records, IDS_PER_COMMAND)) {
      const ids = some.map((record) => stream.idOf(record));
      await stream.connection.run((redis) => redis.xack(stream.key, options.group, ...ids));
    }
  }

  async close(): Promise<void> {
    this.waiting.close();
    if (!this.renewing) return;
    clearInterval(this.renewing);
    // A lease that cannot be released runs out.
    await this.whileHolding(RELEASE).catch(() => {});
  }

  private async createGroup(): Promise<void> {
    const { stream, options } = this;
    await stream.assertExists();
    await stream.connection.run((redis) =>
      redis.xgroup('CREATE', stream.key, options.group, '0').catch((error: Error) => {
        if (!error.message.startsWith('BUSYGROUP')) throw error;
      }),
    );
  }

  /** False when there is no more need: the run was stopped, or the holder has done all the work. */
  private async acquire(signal: AbortSignal): Promise<boolean> {
    const { stream, options } = this;
    while (!(await stream.connection.run((redis) => redis.set(this.lease, this.name, 'PX', options.leaseMs, 'NX')))) {
      const state = options.untilIdle ? await stream.group(options.group) : undefined;
      if (signal.aborted || (state?.pending === 0 && state.unread === 0)) return false;
      await pause(WAIT_MS, signal);
    }
    // The next read reports a renewal that failed.
    const renew = (): void => void this.whileHolding(RENEW).catch(() => {});
    this.renewing = setInterval(renew, options.leaseMs / RENEWALS_PER_LEASE);
    return true;
  }

  private async reclaim(inbox: Inbox): Promise<void> {
    let cursor = '0-0';
    do {
      const [next, trimmed] = await this.whileHolding<[Buffer, Buffer[]]>(RECLAIM, cursor);
      inbox.add({ records: trimmed.map((id) => this.stream.recordOf([id, null])), more: false, claim: this });
      cursor = next.toString();
    } while (cursor !== '0-0');
  }

  /** Reads this consumer's unacknowledged entries after an id, or new ones for `>`. Gives the last id. */
  private async deliver(inbox: Inbox, after: string): Promise<string | undefined> {
    const entries = await this.whileHolding<Entry[]>(READ, ENTRIES_PER_READ, after);
    const records = entries.map((entry) => this.stream.recordOf(entry));
    inbox.add({ records, more: entries.length === ENTRIES_PER_READ, claim: this });
    await inbox.room();
    return entries.at(-1)?.[0].toString();
  }

  /** Fails if the lease was lost before the last entries were handled. */
  private async finish(inbox: Inbox): Promise<void> {
    await inbox.handled();
    await this.whileHolding(RENEW);
  }

  private async whileHolding<Reply>(script: string, ...values: (string | number)[]): Promise<Reply> {
    const { stream, options } = this;
    const reply = await stream.connection.run((redis) =>
      redis.callBuffer('EVAL', script, 2, this.lease, stream.key, this.name, options.leaseMs, options.group, ...values),
    );
    if (reply !== null) return reply as Reply;
    this.lost = true;
    throw new FanoutError(
      'conflict',
      `${stream.subject}: the lease ran out, and another consumer may have the stream.`,
    );
  }
}
