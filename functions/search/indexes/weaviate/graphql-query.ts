import { FanoutError } from '../../../../shared/errors.js';
import { type Filter, type IndexHit, type IndexQuery, isText, type Properties } from '../search-index.js';
import { bodyOf, failureOf, messageOf, type Rest, saysAbsent } from './rest.js';

const OPERATORS = {
  '=': 'Equal',
  '!=': 'NotEqual',
  '<': 'LessThan',
  '<=': 'LessThanEqual',
  '>': 'GreaterThan',
  '>=': 'GreaterThanEqual',
} as const;

const VALUE_FIELDS = { int: 'valueInt', number: 'valueNumber', boolean: 'valueBoolean', date: 'valueDate' };

interface GraphqlReply {
  readonly data?: {
    readonly Get?: Record<string, (Properties & { _additional: { id: string; score?: string } })[] | null>;
  };
  readonly errors?: readonly { readonly message: string }[];
}

// A JSON string is a GraphQL string too, so users' text cannot leave its quotes.
const quote = JSON.stringify;

/** Weaviate takes a float only with a decimal point or an exponent. */
function float(value: number): string {
  return /[.e]/.test(String(value)) ? String(value) : `${value}.0`;
}

function conditionOf({ property: { name, type }, operator, value }: Filter): string {
  const field = isText(type) ? 'valueText' : VALUE_FIELDS[type as keyof typeof VALUE_FIELDS];
  return `{path:[${quote(name)}],operator:${OPERATORS[operator]},${field}:${type === 'number' ? float(Number(value)) : quote(value)}}`;
}

function matchOf({ text, within, meaning }: IndexQuery): string | undefined {
  if (text === '') return undefined;
  const words = `query:${quote(text)},properties:${quote(within)}`;
  if (!meaning) return `bm25:{${words}}`;
  const vector = meaning.vector ? `,vector:[${Array.from(meaning.vector, float)}]` : '';
  return `hybrid:{${words},alpha:${float(meaning.alpha)},fusionType:relativeScoreFusion${vector}}`;
}

function toGraphql(collection: string, query: IndexQuery): string {
  const { tenant, filters, sort, limit, offset, returns } = query;
  const parts = [
    `limit:${limit},offset:${offset}`,
    matchOf(query),
    tenant && `tenant:${quote(tenant)}`,
    filters.length > 0 && `where:{operator:And,operands:[${filters.map(conditionOf)}]}`,
    sort && `sort:[{path:[${quote(sort.property)}],order:${sort.descending ? 'desc' : 'asc'}}]`,
  ];
  return `{Get{${collection}(${parts.filter(Boolean)}){${returns.join(' ')} _additional{id score}}}}`;
}

/** Queries over the REST port alone. */
export async function queryByGraphql(rest: Rest, collection: string, query: IndexQuery): Promise<IndexHit[]> {
  const reply = await rest.call('POST', 'graphql', { query: toGraphql(collection, query) });
  if (/graphql api is disabled/i.test(messageOf(reply))) {
    throw new FanoutError('misconfigured', 'This Weaviate has GraphQL turned off.', { remedy: 'Set weaviate.grpc.' });
  }
  const { data, errors: [error] = [] } = bodyOf<GraphqlReply>(reply);
  if (error && !saysAbsent(error.message)) throw failureOf(error.message, 'a query');
  return (data?.Get?.[collection] ?? []).map(({ _additional: { id, score }, ...properties }) => ({
    id,
    score: Number(score ?? 0),
    properties,
  }));
}
