export interface ObjectInfo {
  readonly path: string;
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly modifiedAt: number;
}

/**
 * Whole objects under one root. Paths are relative, with `/` between parts.
 * A write is atomic and durable when it returns: a reader sees all of an object or none of it.
 */
export interface ObjectStore {
  /** Undefined when there is no such object. */
  get(path: string): Promise<Buffer | undefined>;
  put(path: string, bytes: Uint8Array): Promise<void>;
  /**
   * Writes only if the path is free; of several racing callers one gets true. A retry inside an SDK can collide with
   * its own first try, so a caller that must know whose object it is reads it after a false.
   */
  create(path: string, bytes: Uint8Array): Promise<boolean>;
  /** Deleting what is absent succeeds. */
  delete(path: string): Promise<void>;
  /** Every object below a folder (`lake/products/`), at any depth, in no set order. */
  list(folder: string): AsyncIterable<ObjectInfo>;
  /** The absolute location as query engines resolve it, such as `s3://bucket/prefix/path`. */
  uri(path: string): string;
  /** The reverse of `uri`, for any spelling that engines use. Undefined for a location outside this store. */
  pathOf(uri: string): string | undefined;
}
