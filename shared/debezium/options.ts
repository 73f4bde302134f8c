import type { Notify } from './faults.js';

export const ENCODINGS = ['millis', 'micros', 'nanos', 'base64', 'hex', 'text', 'unsigned'] as const;

/** How a column is written on the wire, where its type alone does not say. */
export type Encoding = (typeof ENCODINGS)[number];

export interface RegistryOptions {
  /** Up to the API's root, such as `http://registry:8081` or `http://registry:8080/apis/registry/v2`. */
  readonly url: string;
  /** What Apicurio's ids in a message's first bytes are. By default `globalId` for its v2 API, else `contentId`. */
  readonly idKind?: 'globalId' | 'contentId';
  /** The width of those ids. By default 8 for Apicurio's v2 API, else 4. */
  readonly idBytes?: 4 | 8;
  readonly username?: string;
  readonly password?: string;
  readonly token?: string;
}

export interface DecoderOptions {
  /** Becomes `change.table`. By default it is the table that each event names, else the topic's last part. */
  readonly table?: string;
  /** Where a topic holds several tables, the one to read, such as `orders` or `public.orders`. Others are skipped. */
  readonly sourceTable?: string;
  /** The key columns. By default the record key says them. */
  readonly key?: readonly string[];
  /** Iceberg type names by column, such as `{ price: 'decimal(10,2)' }`. */
  readonly columns?: Readonly<Record<string, string>>;
  readonly encodings?: Readonly<Record<string, Encoding>>;
  /** The connector's `unavailable.value.placeholder`. */
  readonly unavailableValue?: string;
  /** The flattening transform's `add.fields.prefix` and `add.headers.prefix`. */
  readonly addedFieldPrefix?: string;
  /** The connector's name, such as `mongodb`. It helps to read a tombstone that comes before any other record. */
  readonly connector?: string;
  readonly schemaRegistry?: RegistryOptions;
  /** False reads every record with the plain parser. The results are the same, only slower. */
  readonly fastPath?: boolean;
  /** Called once for each thing worth telling, such as a column that looks like an undeclared decimal. */
  readonly onNotice?: Notify;
}
