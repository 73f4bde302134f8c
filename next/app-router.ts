import { attemptEach } from './attempts.js';
import { assertPath, inEachLocale, isRoutePattern, isWildcard, spellingsOf, withPartBeforeComma } from './paths.js';
import { type Incoming, type ReceiverOptions, type Revalidate, receive } from './receive.js';
import { INVALIDATE_ONLY, withWarming } from './warming.js';

const LONGEST_TAG = 256;

export interface AppRouterOptions extends ReceiverOptions {
  /** From `next/cache`. The site passes both in, so that this package needs no copy of Next.js. */
  readonly revalidatePath: (path: string, type?: 'page' | 'layout') => void;
  readonly revalidateTag: (tag: string, profile: { expire: number }) => void;
  /**
   * This pod's own address with any `basePath`, such as `http://127.0.0.1:3000`. Each page is then rendered before
   * the reply, which reports those that fail and keeps the new copy across a restart.
   */
  readonly warm?: string;
}

function invalidatePath(path: string, { revalidatePath, locales }: AppRouterOptions): void {
  assertPath(path);
  // A layout's own name holds route groups and parameters that no URL shows, so only the root is sure to match.
  if (isWildcard(path)) revalidatePath('/', 'layout');
  else if (isRoutePattern(path)) revalidatePath(path, 'page');
  else for (const spelling of inEachLocale(path, locales).flatMap(spellingsOf)) revalidatePath(spelling);
}

function invalidateTag(tag: string, { revalidateTag }: AppRouterOptions): void {
  if (tag === '' || tag.length > LONGEST_TAG) throw new Error(`Next.js takes tags of 1 to ${LONGEST_TAG} characters.`);
  // The other profiles serve the old page once more, and a CDN would keep that copy.
  for (const name of withPartBeforeComma(tag)) revalidateTag(name, { expire: 0 });
}

/**
 * The receiver as an App Router route. It reaches App Router pages and tags.
 *
 * @example
 * // app/api/revalidate/route.ts
 * import { appRouterHandler } from 'cdc-fanout/next';
 * import { revalidatePath, revalidateTag } from 'next/cache';
 *
 * export const POST = appRouterHandler({ revalidatePath, revalidateTag });
 */
export function appRouterHandler(options: AppRouterOptions): (request: Request) => Promise<Response> {
  if (typeof options?.revalidatePath !== 'function' || typeof options.revalidateTag !== 'function') {
    throw new TypeError("Call appRouterHandler({ revalidatePath, revalidateTag }), with both from 'next/cache'.");
  }
  const invalidate: Revalidate = async ({ paths, tags }, deadline) => ({
    paths: await attemptEach(paths, deadline, (path) => invalidatePath(path, options)),
    tags: await attemptEach(tags, deadline, (tag) => invalidateTag(tag, options)),
  });
  return async (request) => {
    const incoming: Incoming = {
      method: request.method,
      body: request.body ?? [],
      header: (name) => request.headers.get(name) ?? undefined,
    };
    const { warm, locales } = options;
    const warms = warm && !request.headers.has(INVALIDATE_ONLY);
    const here = warms ? withWarming(warm, new URL(request.url).pathname, locales) : invalidate;
    const { body, ...init } = await receive(incoming, options, here);
    return Response.json(body, init);
  };
}
