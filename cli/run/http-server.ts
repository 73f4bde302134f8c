import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { InvalidArgumentError } from 'commander';
import { answer } from '../../functions/http/answer.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import type { Route } from '../../shared/sink.js';

/** The port of `func start`, so that a webhook's address suits either host. */
const USUAL_PORT = 7071;
const PREFIX = '/api/';
const MOST_BODY_MIB = 8;
const REQUEST_TIMEOUT_MS = 30_000;
const CLOSING_GRACE_MS = 5000;

export function portNumber(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Give a port from 0 to 65535.');
  return Number(text);
}

function refusal(status: number, error: string, headers: Record<string, string> = {}): Response {
  return Response.json({ error }, { status, headers });
}

/** The values of the route's `{name}` parts, or undefined if the path is not the route's. */
function paramsOf(route: Route, segments: readonly string[]): Record<string, string> | undefined {
  const pattern = route.path.split('/');
  if (pattern.length !== segments.length) return undefined;
  const params: Record<string, string> = {};
  for (const [at, segment] of segments.entries()) {
    const name = /^\{(\w+)\}$/.exec(pattern[at] ?? '')?.[1];
    if (name && segment) params[name] = segment;
    else if (pattern[at] !== segment) return undefined;
  }
  return params;
}

/** Undefined when the body is too large. The rest of it is read and dropped, so that the refusal gets through. */
async function bodyOf(incoming: IncomingMessage): Promise<Buffer<ArrayBuffer> | undefined> {
  const chunks: Buffer[] = [];
  let length = 0;
  const fits = (): boolean => length <= MOST_BODY_MIB * 1024 * 1024;
  for await (const chunk of incoming) {
    length += chunk.length;
    if (fits()) chunks.push(chunk);
  }
  return fits() ? Buffer.concat(chunks) : undefined;
}

async function respond(context: Context, routes: readonly Route[], incoming: IncomingMessage): Promise<Response> {
  const url = new URL(`http://${incoming.headers.host ?? 'localhost'}${incoming.url}`);
  const path = url.pathname.startsWith(PREFIX) ? url.pathname.slice(PREFIX.length).replace(/\/$/, '') : '';
  const segments = path.split('/').map(decodeURIComponent);
  const matches = routes
    .flatMap((route) => {
      const params = paramsOf(route, segments);
      return params ? [{ route, params }] : [];
    })
    .sort((a, b) => Object.keys(a.params).length - Object.keys(b.params).length);
  if (matches.length === 0) return refusal(404, `There is no such route. Routes start with ${PREFIX}.`);

  const method = incoming.method === 'HEAD' ? 'GET' : incoming.method;
  const match = matches.find(({ route }) => route.methods.some((allowed) => allowed === method));
  const allow = matches.flatMap(({ route }) => route.methods).join(', ');
  if (!match) return refusal(405, `This route takes ${allow}.`, { allow });

  const body = await bodyOf(incoming);
  if (!body) return refusal(413, `The body may have up to ${MOST_BODY_MIB} MiB.`);
  const headers = new Headers();
  for (const [name, values = []] of Object.entries(incoming.headersDistinct)) headers.set(name, values.join(', '));
  const request = new Request(url, { method, headers, body: method === 'GET' ? null : body });
  return answer(match.route, request, context, match.params);
}

async function write(response: Response, outgoing: ServerResponse): Promise<void> {
  outgoing.writeHead(response.status, [...response.headers].flat());
  await pipeline(response.body ?? [], outgoing);
}

async function listen(server: Server, host: string, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? USUAL_PORT, host), 'listening');
  } catch (cause) {
    if (port === undefined) return listen(server, host, 0);
    throw new FanoutError('misconfigured', `Cannot listen on ${host}:${port}: ${(cause as Error).message}.`, {
      remedy: 'Choose another port with --port or http.port (0 takes any free one), or correct http.host.',
      cause,
    });
  }
}

export interface HttpServer {
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the function app's routes. Without a port it takes the usual one, or any free one if that is taken. */
export async function serveRoutes(context: Context, routes: readonly Route[], port?: number): Promise<HttpServer> {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, (incoming, outgoing) => {
    respond(context, routes, incoming)
      .catch(() => refusal(400, 'The request cannot be read.'))
      .then((response) => write(response, outgoing))
      .catch(() => outgoing.destroy());
  });
  const { host } = context.config.http;
  await listen(server, host, port);
  const url = `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  context.log.info(`Listening on ${url}${PREFIX}`);
  const close = async (): Promise<void> => {
    const timer = setTimeout(() => server.closeAllConnections(), CLOSING_GRACE_MS);
    await once(server.close(), 'close');
    clearTimeout(timer);
  };
  return { url, close };
}
