import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer, type IncomingHttpHeaders } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished } from 'vitest';
import { startHttpServer } from './http-server.js';

const FILE = new URL('../fixtures/weaviate-exchanges.json.gz', import.meta.url);
const { WEAVIATE_RECORD, WEAVIATE_URL, WEAVIATE_GRPC } = process.env;

interface Exchange {
  /** The method, the path and a digest of the body. */
  request: string;
  status: number;
  /** Base64 for gRPC. */
  body: string;
  message?: string;
}

type Answer = Omit<Exchange, 'request'>;

const recordings: Record<string, Exchange[]> = WEAVIATE_RECORD
  ? {}
  : JSON.parse(gunzipSync(readFileSync(FILE)).toString());

async function forwardGrpc(headers: IncomingHttpHeaders, body: Buffer): Promise<Answer> {
  const session = connect(`http://${WEAVIATE_GRPC}`);
  const stream = session.request({ ...headers, ':authority': WEAVIATE_GRPC });
  const received: IncomingHttpHeaders = {};
  for (const event of ['response', 'trailers']) stream.on(event, (more) => Object.assign(received, more));
  const reply = await buffer(stream.end(body));
  session.close();
  return {
    status: Number(received['grpc-status']),
    message: received['grpc-message'] as string,
    body: reply.toString('base64'),
  };
}

/**
 * Stands in for Weaviate on a REST and a gRPC port, answering the current test's requests as a real server did. A
 * request that was not recorded fails the test. With WEAVIATE_RECORD it passes them on and records them instead.
 */
export async function startRecordedWeaviate() {
  const test = expect.getState().currentTestName!;
  if (WEAVIATE_RECORD) recordings[test] = [];
  const unplayed = [...(recordings[test] ?? [])];
  const unknown: string[] = [];

  async function answer(line: string, body: string | Buffer, forward: () => Promise<Answer>): Promise<Answer> {
    const request = `${line} ${createHash('sha256').update(body).digest('hex').slice(0, 12)}`;
    if (WEAVIATE_RECORD) {
      const answered = await forward();
      recordings[test]!.push({ request, ...answered });
      return answered;
    }
    const at = unplayed.findIndex((exchange) => exchange.request === request);
    if (at >= 0) return unplayed.splice(at, 1)[0]!;
    unknown.push(request);
    return { status: 501, body: '' };
  }

  const rest = await startHttpServer(({ method, url, headers: { authorization }, body }) =>
    answer(`${method} ${url}`, body, async () => {
      const headers = { 'content-type': 'application/json', ...(authorization && { authorization }) };
      const response = await fetch(WEAVIATE_URL + url, { method, headers, body: body || undefined });
      return { status: response.status, body: await response.text() };
    }).then((reply) => ({ ...reply, headers: { 'content-type': 'application/json' } })),
  );

  const grpc = createServer().on('stream', async (stream, headers) => {
    const sent = await buffer(stream.iterator({ destroyOnReturn: false }));
    const {
      status,
      message = '',
      body,
    } = await answer(`gRPC ${headers[':path']}`, sent, () => forwardGrpc(headers, sent));
    stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': status, 'grpc-message': message }));
    stream.end(Buffer.from(body, 'base64'));
  });
  await once(grpc.listen(0, '127.0.0.1'), 'listening');

  onTestFinished(() => {
    grpc.close();
    if (WEAVIATE_RECORD) writeFileSync(FILE, gzipSync(JSON.stringify(recordings, null, 1)));
    expect(unknown, 'Requests differ from the recording. docs/search.md says how to record again.').toEqual([]);
  });
  return { url: rest.url, grpc: `127.0.0.1:${(grpc.address() as AddressInfo).port}`, requests: rest.requests };
}
