import weaviate, { Filters, type FilterValue, type WeaviateClient } from 'weaviate-client';
import type { WeaviateSettings } from '../../../../shared/config/sections/search.js';
import type { Filter, IndexHit, IndexQuery, Properties } from '../search-index.js';
import { grpcAddress } from './grpc-address.js';
import { failureOf, saysAbsent } from './rest.js';

const METHODS = {
  '=': 'equal',
  '!=': 'notEqual',
  '<': 'lessThan',
  '<=': 'lessOrEqual',
  '>': 'greaterThan',
  '>=': 'greaterOrEqual',
} as const;

export function connectClient(settings: WeaviateSettings): Promise<WeaviateClient> {
  const { hostname, port, protocol, pathname } = new URL(settings.url);
  const [httpSecure, grpc] = [protocol === 'https:', grpcAddress(settings)];
  return weaviate.connectToCustom({
    httpHost: hostname,
    httpPort: Number(port || (httpSecure ? 443 : 80)),
    httpPath: pathname.replace(/(\/v1)?\/*$/, ''),
    httpSecure,
    grpcHost: grpc?.host,
    grpcPort: grpc?.port,
    grpcSecure: grpc?.secure,
    authCredentials: settings.apiKey ? new weaviate.ApiKey(settings.apiKey) : undefined,
    headers: settings.headers,
    timeout: { init: settings.timeout / 1000, query: settings.timeout / 1000 },
    skipInitChecks: true,
  });
}

export async function queryByGrpc(client: WeaviateClient, name: string, query: IndexQuery): Promise<IndexHit[]> {
  const { tenant, text, within, meaning, sort, limit, offset } = query;
  const whole = client.collections.use(name);
  const collection = tenant ? whole.withTenant(tenant) : whole;
  const toFilter = ({ property, operator, value }: Filter): FilterValue =>
    collection.filter.byProperty(property.name)[METHODS[operator]](value as number);
  const filters = query.filters.length > 0 ? Filters.and(...query.filters.map(toFilter)) : undefined;
  const common = { filters, limit, offset, returnProperties: [...query.returns] };
  const ranked = { ...common, queryProperties: [...within], returnMetadata: ['score' as const] };
  const run = () => {
    if (text === '') {
      return collection.query.fetchObjects({
        ...common,
        sort: sort && collection.sort.byProperty(sort.property as never, !sort.descending),
      });
    }
    if (!meaning) return collection.query.bm25(text, ranked);
    const vector = meaning.vector && Array.from(meaning.vector);
    return collection.query.hybrid(text, { ...ranked, alpha: meaning.alpha, fusionType: 'RelativeScore', vector });
  };
  try {
    const { objects } = await run();
    return objects.map(({ uuid, metadata, properties }) => ({
      id: uuid,
      score: metadata?.score ?? 0,
      properties: JSON.parse(JSON.stringify(properties)) as Properties,
    }));
  } catch (error) {
    if (saysAbsent((error as Error).message)) return [];
    throw failureOf((error as Error).message, 'a query over gRPC');
  }
}
