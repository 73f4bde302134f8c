import type { Table } from '../../../shared/config/config.js';
import type { Context } from '../../../shared/context.js';
import { classify } from '../../../shared/errors.js';
import { parseJsonValue } from '../../../shared/values/json.js';
import type { Row } from '../../../shared/values/value.js';
import type { Generation } from '../catalog.js';
import { EmbeddingService } from '../embeddings/embedding-service.js';
import type { IndexQuery } from '../indexes/search-index.js';
import { OWN, tenantName } from '../objects/names.js';
import { decodeRow, toPlain } from '../objects/property-values.js';
import { TableIndex } from '../table-index.js';
import { badRequest, parseFilter, parseSort } from './criteria.js';

const MOST_HITS = 100;
/** Weaviate's default `QUERY_MAXIMUM_RESULTS`, less the one hit that shows whether more follow. */
const DEEPEST_HIT = 9999;
const LONGEST_QUERY = 1000;
const MOST_FILTERS = 20;

export interface SearchRequest {
  readonly text: string;
  readonly tenant?: string;
  readonly filters?: readonly string[];
  readonly sort?: string;
  readonly limit?: number;
  readonly offset?: number;
}

export interface SearchHit {
  readonly id: string;
  readonly key: Row;
  readonly score: number;
  readonly properties: Row;
}

export interface SearchResult {
  readonly table: string;
  /** `list` is a query without text. */
  readonly mode: 'hybrid' | 'keyword' | 'list';
  /** Why a table that has vectors was searched by keyword alone. */
  readonly notice?: string;
  readonly hits: readonly SearchHit[];
  /** Null on the last page. */
  readonly nextOffset: number | null;
}

function checkRequest(request: SearchRequest, { recipe }: Generation): void {
  const { text, tenant, filters = [], sort, limit = 1, offset = 0 } = request;
  if (recipe.tenant !== null && !tenant)
    throw badRequest('This table is searched one tenant at a time. Name the tenant.');
  if (recipe.tenant === null && tenant !== undefined)
    throw badRequest('This table has no tenants. Leave the tenant out.');
  if (text.length > LONGEST_QUERY) throw badRequest(`A query has at most ${LONGEST_QUERY} characters.`);
  if (filters.length > MOST_FILTERS) throw badRequest(`A query has at most ${MOST_FILTERS} filters.`);
  if (limit < 1 || limit > MOST_HITS) throw badRequest(`The limit is from 1 to ${MOST_HITS}.`);
  if (offset + limit > DEEPEST_HIT)
    throw badRequest(`Offset and limit add up to ${DEEPEST_HIT} at most. Add a filter.`);
  if (sort && text.trim()) throw badRequest('Matches come best first. Sorting needs an empty query.');
}

/** Keywords still work when the model is down or is not the collection's, and the result says so. */
async function meaningOf(
  { context, blueprint, settings: { alpha }, table }: TableIndex,
  { recipe }: Generation,
  text: string,
): Promise<Pick<IndexQuery, 'meaning'> & Pick<SearchResult, 'notice'>> {
  const { embeddings } = context.config;
  if (text === '' || alpha === 0) return {};
  if (recipe.model !== blueprint.recipe.model) {
    return { notice: 'The index was built with another embedding model, so only keywords were matched.' };
  }
  if (!embeddings || recipe.model === null) return {};
  if (embeddings.vectorizer) return { meaning: { alpha } };
  try {
    return { meaning: { alpha, vector: await (await EmbeddingService.open(context, embeddings)).embedQuery(text) } };
  } catch (cause) {
    const { message, remedy } = classify(cause);
    context.log.warn(message, { table: table.name, remedy });
    return { notice: 'The embedding model did not answer, so only keywords were matched.' };
  }
}

export async function runSearch(context: Context, table: Table, request: SearchRequest): Promise<SearchResult> {
  const owner = await TableIndex.open(context, table);
  const { live } = await owner.catalog.read();
  checkRequest(request, live);
  const { tenant, sort, limit = 10, offset = 0 } = request;
  const text = request.text.trim();
  const fields = owner.blueprint.listed(live.layout);
  const byKeyword = text ? 'keyword' : 'list';
  if (live.layout.length === 0) return { table: table.name, mode: byKeyword, hits: [], nextOffset: null };

  const criteria = {
    tenant: tenant && tenantName(tenant),
    filters: (request.filters ?? []).map((filter) => parseFilter(fields, filter)),
    sort: sort ? parseSort(fields, sort) : undefined,
    within: fields.flatMap(({ property }) => (property.type === 'words' ? property.name : [])),
    returns: [...fields.map(({ property }) => property.name), OWN.key.name, OWN.exact.name],
  };
  const { meaning, notice } = await meaningOf(owner, live, text);
  const found = await owner.index.query(live.collection, { ...criteria, text, meaning, limit: limit + 1, offset });
  const hits = found.slice(0, limit).map(({ id, score, properties }) => {
    const key = toPlain(parseJsonValue(String(properties[OWN.key.name] ?? '{}'))) as Row;
    return { id, key, score, properties: decodeRow(fields, properties) };
  });
  const nextOffset = found.length > limit ? offset + limit : null;
  return { table: table.name, mode: meaning ? 'hybrid' : byKeyword, notice, hits, nextOffset };
}
