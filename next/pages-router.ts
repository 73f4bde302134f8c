import { attemptEach } from './attempts.js';
import { messageOf } from './messages.js';
import { assertPath, encodePath, inEachLocale, isRoutePattern, isWildcard } from './paths.js';
import { type Incoming, type ReceiverOptions, receive } from './receive.js';

const NO_TAGS = 'The Pages Router has no tags. Send them to a receiver made with appRouterHandler.';
const NO_PATTERNS = 'The Pages Router revalidates one page at a time. Send paths without [ or *.';
const PARSER_ADVICE = 'For a body that is not compact JSON, add: export const config = { api: { bodyParser: false } }.';

/** The part of `NextApiRequest` that the receiver uses. */
export interface ApiRequest extends AsyncIterable<Uint8Array> {
  readonly method?: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body?: unknown;
}

/** The part of `NextApiResponse` that the receiver uses. */
export interface ApiResponse {
  revalidate(path: string): Promise<void>;
  setHeader(name: string, value: string): unknown;
  status(code: number): { json(body: unknown): void };
}

/** Next's body parser drops the signed bytes. cdc-fanout sends compact JSON, which can be written again exactly. */
function bodyOf(request: ApiRequest): Pick<Incoming, 'body' | 'signatureAdvice'> {
  const { body } = request;
  if (body === undefined) return { body: request };
  if (typeof body === 'string') return { body: [Buffer.from(body)] };
  return { body: [Buffer.from(JSON.stringify(body))], signatureAdvice: PARSER_ADVICE };
}

async function rebuild(path: string, response: ApiResponse, { locales }: ReceiverOptions): Promise<void> {
  assertPath(path);
  if (isWildcard(path) || isRoutePattern(path)) throw new Error(NO_PATTERNS);
  const errors: unknown[] = [];
  // One locale that fails must not keep the others stale.
  for (const page of inEachLocale(path, locales)) {
    await response.revalidate(encodePath(page)).catch((error: unknown) => {
      // Next.js 14 rejects a path that no route serves, where nothing can be stale.
      if (!messageOf(error).endsWith('Invalid response 404')) errors.push(error);
    });
  }
  if (errors.length > 0) throw errors[0];
}

/**
 * The receiver as a Pages Router API route. It rebuilds the pages of both routers before it answers.
 *
 * @example
 * // pages/api/revalidate.ts
 * import { pagesRouterHandler } from 'cdc-fanout/next';
 *
 * export default pagesRouterHandler();
 */
export function pagesRouterHandler(
  options: ReceiverOptions = {},
): (request: ApiRequest, response: ApiResponse) => Promise<void> {
  return async (request, response) => {
    const header = (name: string): string | undefined => request.headers[name]?.toString();
    const incoming = { method: request.method, header, ...bodyOf(request) };
    const { status, headers, body } = await receive(incoming, options, async ({ paths, tags }, deadline) => ({
      paths: await attemptEach(paths, deadline, (path) => rebuild(path, response, options)),
      tags: new Map(tags.map((tag) => [tag, NO_TAGS])),
    }));
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    response.status(status).json(body);
  };
}
