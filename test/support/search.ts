import { search } from '../../functions/search/index.js';
import { runSearch, type SearchRequest } from '../../functions/search/query/run-search.js';
import { TableIndex } from '../../functions/search/table-index.js';
import type { Change } from '../../shared/change.js';
import { batchOf } from './changes.js';
import { collect } from './collect.js';
import { testContext } from './context.js';
import { type Received, type Reply, startHttpServer } from './http-server.js';
import { embeddingsReply } from './search-vectors.js';

type Options = NonNullable<Parameters<typeof testContext>[1]>;

/** One instance of the app with the table `products`. Pass another's `shared` for a second instance or a restart. */
export async function searchApp(settings: string, top = '', options: Options = {}) {
  const app = await testContext(`${top}\ntables:\n  products:\n    lake: {}\n    search: { ${settings} }\n`, options);
  const { context, config, state, objects, directory } = app;
  const table = config.tables.get('products')!;
  const [sink, owner] = [await search.open(context, table), await TableIndex.open(context, table)];
  const find = (text: string, request: Partial<SearchRequest> = {}) => runSearch(context, table, { text, ...request });
  return {
    ...app,
    table,
    owner,
    find,
    shared: { state, objects, directory },
    write: (...changes: Change[]) => sink.write(batchOf(changes)),
    names: async (text = '', request: Partial<SearchRequest> = {}) =>
      (await find(text, { limit: 100, ...request })).hits.map((hit) => hit.properties.name),
    stored: () => collect(owner.index.scan(owner.alias)),
  };
}

export type SearchApp = Awaited<ReturnType<typeof searchApp>>;

type Fault = (texts: string[], call: number, request: Received) => Reply | undefined | Promise<Reply | undefined>;

/** A stand-in for OpenAI's embeddings route. `embedded` lists the texts that it answered. */
export async function startEmbeddings(fault: Fault = () => undefined) {
  const embedded: string[] = [];
  let calls = 0;
  const server = await startHttpServer(async (request) => {
    const { input } = JSON.parse(request.body);
    const failure = await fault(input, ++calls, request);
    if (failure) return failure;
    embedded.push(...input);
    return { body: embeddingsReply(input) };
  });
  const config = (more = '', model = 'small') => `embeddings: { url: "${server.url}/v1", model: ${model}, ${more} }`;
  return { ...server, embedded, config };
}
