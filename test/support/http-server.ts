import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Received {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
}

export interface Reply {
  status?: number;
  headers?: Record<string, string>;
  /** Anything but a string is sent as JSON. */
  body?: unknown;
}

/** A loopback server that records its requests and stops when the test ends. It answers 200 by default. */
export async function startHttpServer(reply: (request: Received) => Reply | undefined | Promise<Reply> = () => ({})) {
  const requests: Received[] = [];
  const server = createServer(async (request, response) => {
    const received = {
      method: request.method!,
      url: request.url!,
      headers: request.headers,
      body: await text(request),
    };
    requests.push(received);
    const { status = 200, headers = {}, body = '' } = (await reply(received)) ?? {};
    const type = typeof body === 'string' ? 'text/plain' : 'application/json';
    response.writeHead(status, { 'content-type': type, ...headers });
    response.end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(close);
  const { port } = server.address() as AddressInfo;
  return { url: `http://127.0.0.1:${port}`, port, requests, close };
}
