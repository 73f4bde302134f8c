export interface Versioned {
  readonly value: string;
  /** Opaque. Every write gives a new one, even of the same value or after a delete. */
  readonly version: string;
}

export interface StateEntry extends Versioned {
  readonly key: string;
}

export interface StateWrite {
  readonly key: string;
  /** The version that was read, or undefined if the key was absent. */
  readonly expected: string | undefined;
  /** Undefined deletes the key. */
  readonly value: string | undefined;
}

/**
 * Durable state shared by all instances. A space is a name such as `rows/search/products`. Spaces and keys are any
 * text of up to 200 UTF-8 bytes each (hash longer ones); values are text of any size.
 */
export interface StateStore {
  /** One answer per key, in order. */
  get(space: string, keys: readonly string[]): Promise<(Versioned | undefined)[]>;
  /** Compare-and-set of distinct keys, each on its own: true where the version matched and the write is durable. */
  swap(space: string, writes: readonly StateWrite[]): Promise<boolean[]>;
  /** Every entry whose key starts with the prefix, in no set order. Writing during a scan is allowed. */
  scan(space: string, prefix?: string): AsyncIterable<StateEntry>;
  close(): Promise<void>;
}
