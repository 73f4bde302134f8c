/** Vectors by key: up to 100 letters, digits and `_-:`. A cache may forget, but never gives another key's vector. */
export interface VectorCache {
  /** One answer per key, in order. */
  get(keys: readonly string[]): Promise<(Float32Array | undefined)[]>;
  set(entries: ReadonlyMap<string, Float32Array>): Promise<void>;
}
