import type { FanoutError } from '../../../shared/errors.js';

const TEXT_TYPES = ['words', 'token', 'opaque'] as const;

/** `words` is searched by keyword, `token` is matched whole, and `opaque` is only stored. */
export type PropertyType = (typeof TEXT_TYPES)[number] | 'int' | 'number' | 'boolean' | 'date';

export interface Property {
  readonly name: string;
  readonly type: PropertyType;
  readonly list: boolean;
  /** Free text that is kept with the property. */
  readonly note?: string;
}

/** Dates are UTC, with six fraction digits, or nine where nanoseconds are not zero. */
export type Scalar = string | number | boolean;
export type Properties = Readonly<Record<string, Scalar | readonly Scalar[]>>;

export interface Address {
  readonly id: string;
  readonly tenant?: string;
}

export interface IndexObject extends Address {
  readonly properties: Properties;
  readonly vector?: Float32Array;
}

export interface Collection {
  readonly name: string;
  /** Free text that is kept with the collection. */
  readonly note: string;
  readonly multiTenant: boolean;
  readonly properties: readonly Property[];
  /** The server's own module, and the one property that it embeds. */
  readonly vectorizer?: { readonly module: string; readonly options: object; readonly property: string };
}

export type Operator = '=' | '!=' | '<' | '<=' | '>' | '>=';

/** On a list, any item may satisfy it. `!=` is the opposite of `=`, so it holds for an absent value. */
export interface Filter {
  readonly property: Property;
  readonly operator: Operator;
  readonly value: Scalar;
}

export interface IndexQuery {
  readonly tenant?: string;
  /** Empty lists every object. */
  readonly text: string;
  /** The `words` properties to look in. */
  readonly within: readonly string[];
  /** Makes the query hybrid. Without a vector the collection's vectorizer embeds the text. */
  readonly meaning?: { readonly alpha: number; readonly vector?: Float32Array };
  readonly filters: readonly Filter[];
  /** Only without text. Absent values count as lowest. */
  readonly sort?: { readonly property: string; readonly descending: boolean };
  readonly returns: readonly string[];
  readonly limit: number;
  readonly offset: number;
}

export interface IndexHit {
  readonly id: string;
  readonly score: number;
  readonly properties: Properties;
}

/** Where objects are kept and searched. A write is durable and searchable when it returns, and the last one wins. */
export interface SearchIndex {
  /** The collection that has this name or alias. */
  describe(name: string): Promise<Collection | undefined>;
  /** Creates the collection, or adds the properties that it lacks. Safe to run twice at once. */
  ensure(collection: Collection): Promise<void>;
  /** Replaces whole objects. One answer per object: why it was refused, if it was. Any other failure throws. */
  upsert(collection: string, objects: readonly IndexObject[]): Promise<(FanoutError | undefined)[]>;
  /** Removing what is absent succeeds. */
  remove(collection: string, addresses: readonly Address[]): Promise<void>;
  /** One answer per address, with its vector. */
  read(collection: string, addresses: readonly Address[]): Promise<(IndexObject | undefined)[]>;
  /** Every object of every tenant. */
  scan(collection: string): AsyncIterable<IndexObject>;
  /** Best first. An unknown tenant has no objects. */
  query(collection: string, query: IndexQuery): Promise<IndexHit[]>;
  /** Creates or moves an alias in one step. */
  pointAlias(alias: string, collection: string): Promise<void>;
  drop(collection: string): Promise<void>;
  /** A few words on what answers, such as its version. */
  probe(): Promise<string>;
  close(): Promise<void>;
}

export function isText(type: PropertyType): boolean {
  return TEXT_TYPES.some((text) => text === type);
}

export function addressText({ id, tenant = '' }: Address): string {
  return `${tenant}/${id}`;
}

/** An RFC 3339 instant in UTC, as the index holds it. */
export function canonicalDate(text: string): string {
  return text.replace(/(?:\.(\d+))?Z$/, (_, fraction = '') => `.${fraction.padEnd(9, '0').replace(/000$/, '')}Z`);
}
