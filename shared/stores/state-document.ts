import { setTimeout as sleep } from 'node:timers/promises';
import { assertKnownFormat, FanoutError } from '../errors.js';
import { backoffMs } from '../retry.js';
import { fromStored, toStored } from '../values/stored.js';
import type { StateStore } from './state-store.js';

const MOST_RACES = 50;

/** Typed data in one space of the state store, wrapped with its format version. */
export class StateDocuments<T> {
  constructor(
    private readonly store: StateStore,
    readonly space: string,
    private readonly format: number,
  ) {}

  encode(data: T): string {
    return toStored({ format: this.format, data });
  }

  decode(text: string): T {
    const { format, data } = fromStored<{ format: unknown; data: T }>(text);
    assertKnownFormat(`The state in ${this.space}`, format, this.format);
    return data;
  }

  async read(key: string): Promise<T | undefined> {
    const [entry] = await this.store.get(this.space, [key]);
    return entry && this.decode(entry.value);
  }

  async *entries(prefix?: string): AsyncIterable<[key: string, data: T]> {
    for await (const entry of this.store.scan(this.space, prefix)) yield [entry.key, this.decode(entry.value)];
  }

  /**
   * Reads, changes and writes one key until no other writer comes between, and returns what then stands.
   * `change` may run several times. Returning undefined deletes the key; returning its argument writes nothing.
   */
  async update<Next extends T | undefined>(key: string, change: (current: T | undefined) => Next): Promise<Next> {
    for (let races = 1; races <= MOST_RACES; races++) {
      const [entry] = await this.store.get(this.space, [key]);
      const current = entry && this.decode(entry.value);
      const next = change(current);
      if (next === current) return next;
      const value = next === undefined ? undefined : this.encode(next);
      const [won] = await this.store.swap(this.space, [{ key, expected: entry?.version, value }]);
      if (won) return next;
      await sleep(backoffMs(races, 2, 200));
    }
    throw new FanoutError('conflict', `Too many writers are changing the state in ${this.space}.`);
  }
}
