import { Readable } from 'node:stream';
import { type AppRouterOptions, appRouterHandler, pagesRouterHandler, type Report } from '../../../next/index.js';

export const SECRET = `whsec_${Buffer.from('twenty-four bytes or more').toString('base64')}`;

export interface Sent {
  method: string;
  headers: Record<string, string>;
  body?: string;
}

export type Options = Partial<AppRouterOptions> & {
  /** Stands in for rendering a Pages Router page. */
  render?: (path: string) => Promise<void>;
  bodyParser?: boolean;
};

interface Answer {
  status: number;
  body: Report & { error?: string };
}

/** `calls` has what Next.js was asked to revalidate. Real Next.js is in the system tests. */
export function appRouter(options: Options = {}) {
  const calls: string[] = [];
  const handle = appRouterHandler({
    revalidatePath: (path, type) => calls.push(type ? `${type} ${path}` : path),
    revalidateTag: (tag, { expire }) => calls.push(`tag ${tag} in ${expire}`),
    secret: SECRET,
    ...options,
  });
  async function send(sent: Sent): Promise<Answer> {
    const response = await handle(new Request('http://127.0.0.1/api/revalidate', sent));
    return { status: response.status, body: (await response.json()) as Answer['body'] };
  }
  return { calls, send };
}

export function pagesRouter({ render, bodyParser = false, ...options }: Options = {}) {
  const calls: string[] = [];
  const handle = pagesRouterHandler({ secret: SECRET, ...options });
  const send = ({ method, headers, body = '' }: Sent) =>
    new Promise<Answer>((resolve, reject) => {
      const stream = Readable.from(bodyParser ? [] : [Buffer.from(body)]);
      const request = Object.assign(stream, { method, headers, body: bodyParser ? JSON.parse(body) : undefined });
      handle(request, {
        async revalidate(path) {
          calls.push(path);
          await render?.(path);
        },
        setHeader() {},
        status: (status) => ({ json: (json) => resolve({ status, body: json as Answer['body'] }) }),
      }).catch(reject);
    });
  return { calls, send };
}

export const ROUTERS = [
  { router: 'App Router', receiver: appRouter },
  { router: 'Pages Router', receiver: pagesRouter },
];
