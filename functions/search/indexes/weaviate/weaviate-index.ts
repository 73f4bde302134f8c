import pLimit from 'p-limit';
import type { WeaviateClient } from 'weaviate-client';
import type { WeaviateSettings } from '../../../../shared/config/sections/search.js';
import { FanoutError } from '../../../../shared/errors.js';
import type { HttpReply } from '../../../../shared/http.js';
import { lazy } from '../../../../shared/lazy.js';
import type { Address, Collection, IndexHit, IndexObject, IndexQuery, SearchIndex } from '../search-index.js';
import { removeObjects, upsertObjects } from './batches.js';
import { queryByGraphql } from './graphql-query.js';
import { grpcAddress } from './grpc-address.js';
import { bodyOf, messageOf, Rest, SUBJECT, saysAbsent } from './rest.js';
import {
  fromWeaviateClass,
  fromWeaviateValues,
  toAddedProperty,
  toWeaviateClass,
  type WeaviateClass,
} from './schema.js';

const READS_AT_ONCE = 16;
const OBJECTS_PER_PAGE = 200;

interface WeaviateObject {
  readonly id: string;
  readonly properties?: object | null;
  readonly vector?: readonly number[];
  readonly vectors?: Readonly<Record<string, readonly number[]>>;
}

function toObject(found: WeaviateObject, collection: Collection, tenant?: string): IndexObject {
  // In a collection with one named vector, Weaviate files the unnamed one that it is sent under that name.
  const { id, properties, vectors, vector = Object.values(vectors ?? {})[0] } = found;
  const values = fromWeaviateValues(properties, collection.properties);
  return { id, tenant, properties: values, vector: vector?.length ? Float32Array.from(vector) : undefined };
}

function withVectorOf(tenant: string | undefined): string {
  return tenant ? `include=vector&tenant=${tenant}` : 'include=vector';
}

/** Schema errors hold names and settings but no row values, so they are passed on whole. */
function assertAccepted(reply: HttpReply, what: string): void {
  if (reply.status === 422) throw new FanoutError('misconfigured', `${SUBJECT} refused ${what}: ${messageOf(reply)}`);
  bodyOf(reply);
}

/** Writes over REST. Queries go through weaviate-client where a gRPC address is known, and else through GraphQL. */
export class WeaviateIndex implements SearchIndex {
  private readonly rest: Rest;
  private connected: WeaviateClient | undefined;
  private readonly client = lazy(async () => {
    this.connected = await (await import('./grpc-query.js')).connectClient(this.settings);
    return this.connected;
  });

  constructor(private readonly settings: WeaviateSettings) {
    this.rest = new Rest(settings);
  }

  async describe(name: string): Promise<Collection | undefined> {
    const found = await this.classOf(name);
    return found && fromWeaviateClass(found);
  }

  async ensure(collection: Collection): Promise<void> {
    const { name } = collection;
    // Another instance may make the same change first, so a refusal counts only if the thing is still absent.
    let existing = await this.classOf(name);
    if (!existing) {
      const reply = await this.rest.call('POST', 'schema', toWeaviateClass(collection));
      if (reply.ok) return;
      existing = await this.classOf(name);
      if (!existing) return assertAccepted(reply, `the collection ${name}`);
    }
    for (const property of collection.properties) {
      const isIn = (found?: WeaviateClass): boolean =>
        found?.properties?.some((known) => known.name === property.name) ?? false;
      if (isIn(existing)) continue;
      const added = toAddedProperty(property, collection, existing);
      const reply = await this.rest.call('POST', `schema/${name}/properties`, added);
      if (!reply.ok && !isIn(await this.classOf(name))) assertAccepted(reply, `the property ${property.name}`);
    }
  }

  upsert(collection: string, objects: readonly IndexObject[]): Promise<(FanoutError | undefined)[]> {
    return upsertObjects(this.rest, collection, objects);
  }

  remove(collection: string, addresses: readonly Address[]): Promise<void> {
    return removeObjects(this.rest, collection, addresses);
  }

  async read(name: string, addresses: readonly Address[]): Promise<(IndexObject | undefined)[]> {
    const collection = addresses.length > 0 && (await this.describe(name));
    if (!collection) return addresses.map(() => undefined);
    return pLimit(READS_AT_ONCE).map(addresses, (address) => this.readOne(collection, address));
  }

  async *scan(name: string): AsyncIterable<IndexObject> {
    const collection = await this.describe(name);
    if (!collection) return;
    for (const tenant of await this.tenantsOf(collection)) {
      const path = `objects?class=${collection.name}&${withVectorOf(tenant)}&limit=${OBJECTS_PER_PAGE}`;
      for (let after: string | undefined = ''; after !== undefined; ) {
        const reply = await this.rest.call('GET', `${path}&after=${after}`);
        const objects: WeaviateObject[] = bodyOf<{ objects?: WeaviateObject[] | null }>(reply).objects ?? [];
        for (const object of objects) yield toObject(object, collection, tenant);
        after = objects.at(-1)?.id;
      }
    }
  }

  async query(name: string, asked: IndexQuery): Promise<IndexHit[]> {
    const collection = await this.describe(name);
    // With no property named, Weaviate would look in all of them.
    const hasWords = asked.text === '' || asked.within.length > 0;
    if (!collection || (!hasWords && !asked.meaning)) return [];
    const query = hasWords ? asked : { ...asked, meaning: { ...asked.meaning, alpha: 1 } };
    const byGrpc = grpcAddress(this.settings) !== undefined;
    const hits = byGrpc
      ? await (await import('./grpc-query.js')).queryByGrpc(await this.client(), collection.name, query)
      : await queryByGraphql(this.rest, collection.name, query);

    // The client cuts a date to milliseconds, and GraphQL gives null for an int beyond 32 bits. REST has both whole.
    const mayBeCut = ({ properties }: IndexHit): boolean =>
      collection.properties.some(({ name, type }) =>
        byGrpc
          ? type === 'date' && properties[name]
          : type === 'int' && [properties[name]].flat().includes(null as never),
      );
    return pLimit(READS_AT_ONCE).map(hits, async (hit) => {
      const whole = mayBeCut(hit) ? await this.readOne(collection, { id: hit.id, tenant: query.tenant }) : undefined;
      const values = Object.entries((whole ?? hit).properties).filter(([property]) => query.returns.includes(property));
      return { ...hit, properties: fromWeaviateValues(Object.fromEntries(values), collection.properties) };
    });
  }

  async pointAlias(alias: string, collection: string): Promise<void> {
    const move = (): Promise<HttpReply> => this.rest.call('PUT', `aliases/${alias}`, { class: collection });
    let reply = await move();
    if (reply.status === 404) reply = await this.rest.call('POST', 'aliases', { alias, class: collection });
    if (/already exists/.test(messageOf(reply))) reply = await move();
    assertAccepted(reply, `the alias ${alias}`);
  }

  async drop(collection: string): Promise<void> {
    assertAccepted(await this.rest.call('DELETE', `schema/${collection}`), `to drop ${collection}`);
  }

  async probe(): Promise<string> {
    const { version } = bodyOf<{ version: string }>(await this.rest.call('GET', 'meta'));
    bodyOf(await this.rest.call('GET', 'aliases'));
    return `${SUBJECT} ${version}`;
  }

  async close(): Promise<void> {
    await this.connected?.close();
  }

  private async classOf(name: string): Promise<WeaviateClass | undefined> {
    const reply = await this.rest.call('GET', `schema/${name}`);
    return reply.status === 404 ? undefined : bodyOf<WeaviateClass>(reply);
  }

  private async readOne(collection: Collection, { id, tenant }: Address): Promise<IndexObject | undefined> {
    const reply = await this.rest.call('GET', `objects/${collection.name}/${id}?${withVectorOf(tenant)}`);
    if (reply.status === 404 || (!reply.ok && saysAbsent(messageOf(reply)))) return undefined;
    return toObject(bodyOf(reply), collection, tenant);
  }

  /** One undefined for a collection without tenants. */
  private async tenantsOf({ name, multiTenant }: Collection): Promise<(string | undefined)[]> {
    if (!multiTenant) return [undefined];
    const tenants = bodyOf<{ name: string }[] | null>(await this.rest.call('GET', `schema/${name}/tenants`)) ?? [];
    return tenants.map((tenant) => tenant.name).sort();
  }
}
