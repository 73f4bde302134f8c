import type { Config, Table } from '../../../shared/config/config.js';
import { searchableTables } from '../../../shared/config/sections/search.js';
import type { Context } from '../../../shared/context.js';
import { refuseAccess } from '../../http/access.js';
import { badRequest } from './criteria.js';
import { runSearch } from './run-search.js';

const PARAMETERS = ['q', 'table', 'tenant', 'filter', 'sort', 'limit', 'offset'];

function tableOf(config: Config, name: string | null): Table | undefined {
  const tables = searchableTables(config);
  return name === null && tables.length === 1 ? tables[0] : tables.find((table) => table.name === name);
}

/** The tenant whose own key came with the request. */
function tenantOfKey(config: Config, table: Table | undefined, request: Request): string | undefined {
  const opens = (key: string): boolean =>
    !refuseAccess({ ...config, http: { ...config.http, key, adminKey: undefined } }, 'key', request);
  return Object.entries(table?.search?.tenantKeys ?? {}).find(([, key]) => opens(key))?.[0];
}

function refuse(config: Config, table: Table | undefined, request: Request): Response | undefined {
  if (table?.search?.public) return undefined;
  // With tenants' keys alone the route is open, so a wrong key gets 401 and not "closed".
  const key = config.http.key ?? Object.values(table?.search?.tenantKeys ?? {})[0];
  const refusal = refuseAccess({ ...config, http: { ...config.http, key } }, 'key', request);
  // The page asks for the key itself, and the browser's own dialog would get in its way.
  if (refusal?.status === 401) refusal.headers.set('www-authenticate', 'Bearer');
  return refusal;
}

function wholeNumber(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text !== null && !/^\d{1,9}$/.test(text)) throw badRequest(`${name} is a whole number.`);
  return text === null ? undefined : Number(text);
}

/** A misspelt filter must not pass for a search without one, nor a second tenant go unnoticed. */
function checkParameters(query: URLSearchParams): void {
  for (const name of query.keys()) {
    if (!PARAMETERS.includes(name)) throw badRequest(`There is no parameter ${name}. Use: ${PARAMETERS.join(', ')}.`);
    if (name !== 'filter' && query.getAll(name).length > 1) throw badRequest(`Give ${name} once.`);
  }
}

export async function answerSearch(request: Request, context: Context): Promise<Response> {
  const { config } = context;
  const query = new URL(request.url).searchParams;
  const table = tableOf(config, query.get('table'));
  const ownTenant = tenantOfKey(config, table, request);
  const refusal = ownTenant === undefined ? refuse(config, table, request) : undefined;
  if (refusal) return refusal;
  if (!table)
    throw badRequest(
      `Set table to one of: ${searchableTables(config)
        .map(({ name }) => name)
        .join(', ')}.`,
    );
  checkParameters(query);
  const tenant = query.get('tenant') ?? ownTenant;
  if (tenant !== (ownTenant ?? tenant))
    return Response.json({ error: "This key is another tenant's." }, { status: 403 });

  const { hits, ...result } = await runSearch(context, table, {
    text: query.get('q') ?? '',
    tenant,
    filters: query.getAll('filter'),
    sort: query.get('sort') ?? undefined,
    limit: wholeNumber(query, 'limit'),
    offset: wholeNumber(query, 'offset'),
  });
  // The key stays out: it is returned only where it is a listed property.
  const body = { ...result, hits: hits.map(({ id, score, properties }) => ({ id, score, properties })) };
  const headers = { 'cache-control': 'no-store', ...(table.search?.public && { 'access-control-allow-origin': '*' }) };
  return Response.json(body, { headers });
}
