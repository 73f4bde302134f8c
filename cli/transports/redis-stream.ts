import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import type { RedisConnection } from '../../shared/stores/redis-connection.js';
import { messageOfEntry } from './redis-entry.js';

export const ENTRIES_PER_READ = 500;
/** An id is a time in milliseconds and a count within it. Together they fit an offset until the year 2248. */
const SEQUENCE_BITS = 20n;
const LARGEST_OFFSET = 2n ** 63n - 1n;

/** The fields are null when the entry was trimmed away after it had been delivered. */
export type Entry = [id: Buffer, fields: Buffer[] | null];

export interface GroupState {
  readonly pending: number;
  readonly lastDelivered: string;
  /** Redis cannot tell before release 7, or after entries were deleted from the middle. */
  readonly unread: number | undefined;
}

/** One stream, seen as a topic with one partition. */
export class RedisStream {
  constructor(
    readonly connection: RedisConnection,
    readonly key: string,
    readonly subject: string,
  ) {}

  recordOf([idBytes, fields]: Entry): SourceRecord {
    const id = idBytes.toString();
    const [time = 0n, sequence = 0n] = id.split('-').map(BigInt);
    const offset = (time << SEQUENCE_BITS) + sequence;
    if (sequence >> SEQUENCE_BITS > 0n || offset > LARGEST_OFFSET) {
      throw new FanoutError('misconfigured', `${this.subject}: the entry id ${id} is too large for an offset.`, {
        remedy: 'Let Redis choose the ids (XADD with *), and delete this entry.',
      });
    }
    const damage = 'The entry was trimmed from the stream before it was acknowledged.';
    const message = fields ? messageOfEntry(fields) : { key: null, value: null, headers: [], damage };
    return { topic: this.key, partition: 0, offset, timestamp: Number(time), origin: id, ...message };
  }

  idOf({ offset }: SourceRecord): string {
    return `${offset >> SEQUENCE_BITS}-${BigInt.asUintN(Number(SEQUENCE_BITS), offset)}`;
  }

  async assertExists(): Promise<void> {
    const type = await this.connection.run((redis) => redis.type(this.key));
    if (type === 'stream') return;
    const cause = type === 'none' ? 'There is no such stream' : `The key holds a ${type}, not a stream`;
    throw new FanoutError('not-found', `${this.subject}: ${cause}.`, {
      remedy: "Check the table's topic. Debezium Server makes the stream with the first change.",
    });
  }

  async after(id: string): Promise<SourceRecord[]> {
    const entries = await this.connection.run((redis) =>
      redis.xrangeBuffer(this.key, `(${id}`, '+', 'COUNT', ENTRIES_PER_READ),
    );
    return entries.map((entry) => this.recordOf(entry));
  }

  async group(name: string): Promise<GroupState | undefined> {
    const groups = (await this.connection.run((redis) => redis.xinfo('GROUPS', this.key))) as unknown[][];
    const field = (group: unknown[], wanted: string): unknown =>
      group.find((_, at) => at % 2 === 1 && group[at - 1] === wanted);
    const group = groups.find((it) => field(it, 'name') === name);
    if (!group) return undefined;
    const lag = field(group, 'lag');
    return {
      pending: Number(field(group, 'pending')),
      lastDelivered: String(field(group, 'last-delivered-id')),
      unread: typeof lag === 'number' ? lag : undefined,
    };
  }
}
