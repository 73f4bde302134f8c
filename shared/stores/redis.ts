import { inGroupsOf } from '../groups.js';
import { RedisConnection } from './redis-connection.js';
import type { StateEntry, StateStore, StateWrite, Versioned } from './state-store.js';
import { splitVersion, VERSION_LENGTH, withNewVersion } from './version.js';

const KEYS_PER_COMMAND = 1000;

// Arguments come in threes: field, expected version, new value. An empty one stands for "absent".
const SWAP = `
local won = {}
for at = 1, #ARGV, 3 do
  local stored = redis.call('HGET', KEYS[1], ARGV[at]) or ''
  local matches = string.sub(stored, 1, ${VERSION_LENGTH}) == ARGV[at + 1]
  if matches and ARGV[at + 2] == '' then redis.call('HDEL', KEYS[1], ARGV[at])
  elseif matches then redis.call('HSET', KEYS[1], ARGV[at], ARGV[at + 2]) end
  won[#won + 1] = matches and 1 or 0
end
return won`;

/** State in Redis, one hash for each space. */
export class RedisStore implements StateStore {
  private readonly redis: RedisConnection;

  constructor(
    url: string,
    private readonly namespace: string,
  ) {
    this.redis = new RedisConnection(url, 'The Redis state store');
  }

  async get(space: string, keys: readonly string[]): Promise<(Versioned | undefined)[]> {
    const groups = inGroupsOf(keys, KEYS_PER_COMMAND);
    const stored = await this.redis.run((client) =>
      Promise.all(groups.map((group) => client.hmget(this.hashOf(space), ...group))),
    );
    return stored.flat().map((text) => (text === null ? undefined : splitVersion(text)));
  }

  async swap(space: string, writes: readonly StateWrite[]): Promise<boolean[]> {
    const groups = inGroupsOf(writes, KEYS_PER_COMMAND).map((group) =>
      group.flatMap(({ key, expected = '', value }) => [
        key,
        expected,
        value === undefined ? '' : withNewVersion(value),
      ]),
    );
    const won = await this.redis.run((client) =>
      Promise.all(groups.map((group) => client.eval(SWAP, 1, this.hashOf(space), ...group))),
    );
    return won.flat().map((flag) => flag === 1);
  }

  async *scan(space: string, prefix = ''): AsyncIterable<StateEntry> {
    const pattern = `${prefix.replace(/[*?[\]\\]/g, '\\$&')}*`;
    // A scan may give a field twice while the hash is resized.
    const given = new Set<string>();
    let cursor = '0';
    do {
      const [next, page] = await this.redis.run((client) =>
        client.hscan(this.hashOf(space), cursor, 'MATCH', pattern, 'COUNT', KEYS_PER_COMMAND),
      );
      for (const [key = '', stored = ''] of inGroupsOf(page, 2)) {
        if (given.size < given.add(key).size) yield { key, ...splitVersion(stored) };
      }
      cursor = next;
    } while (cursor !== '0');
  }

  async close(): Promise<void> {
    this.redis.close();
  }

  private hashOf(space: string): string {
    return `${this.namespace}:state:${space}`;
  }
}
