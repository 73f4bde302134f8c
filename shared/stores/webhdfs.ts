import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { buffer } from 'node:stream/consumers';
import type { Config } from '../config/config.js';
import { type ErrorKind, FanoutError, kindOfStatus } from '../errors.js';
import { storeCall } from './store-call.js';

const SUBJECT = 'HDFS';

interface Reply {
  readonly status: number;
  readonly location: string | undefined;
  readonly body: Buffer;
}

// `fetch` fails on the `100 Continue` that a data node sends unasked.
function exchange(url: string, method: string, body: Uint8Array | undefined): Promise<Reply> {
  return storeCall(SUBJECT, async (signal) => {
    const headers = { 'content-type': 'application/octet-stream', 'content-length': body?.length ?? 0 };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = url.startsWith('https:') ? httpsRequest : httpRequest;
      request(url, { method, headers, signal }, resolve).on('error', reject).end(body);
    });
    return { status: response.statusCode ?? 0, location: response.headers.location, body: await buffer(response) };
  });
}

/** HDFS answers 403 to every I/O failure, so the exception's name tells more than the status. */
function errorOf({ status, body }: Reply, operation: string): FanoutError {
  const exception = /"exception"\s*:\s*"(\w+)"/.exec(body.toString())?.[1] ?? `HTTP ${status}`;
  let kind: ErrorKind = status === 403 ? 'unavailable' : kindOfStatus(status);
  if (/AccessControl|Security|InvalidToken|Authoriz/.test(exception)) kind = 'unauthorized';
  if (/Quota/.test(exception)) kind = 'misconfigured';
  return new FanoutError(kind, `${SUBJECT} answered ${operation} with ${exception}.`);
}

/** Calls to a name node's REST API. */
export class WebHdfs {
  private readonly identity: Readonly<Record<string, string>>;

  constructor(
    private readonly origin: string,
    { user = process.env.HADOOP_USER_NAME, delegationToken }: Config['hdfs'],
  ) {
    if (delegationToken) this.identity = { delegation: delegationToken };
    else this.identity = user ? { 'user.name': user } : {};
  }

  /** The reply's body, or undefined when a read finds no such path. */
  async call(
    method: 'GET' | 'PUT' | 'DELETE',
    path: string,
    query: { readonly op: string } & Readonly<Record<string, string>>,
    content?: Uint8Array,
  ): Promise<Buffer | undefined> {
    const encodedPath = path.split('/').map(encodeURIComponent).join('/');
    const url = `${this.origin}/webhdfs/v1${encodedPath}?${new URLSearchParams({ ...query, ...this.identity })}`;
    let reply = await exchange(url, method, undefined);
    // File content goes to and from the data node that the name node points at.
    if (reply.status === 307 && reply.location) reply = await exchange(reply.location, method, content);
    if (reply.status === 404 && method === 'GET' && reply.body.includes('FileNotFoundException')) return undefined;
    if (reply.status >= 300) throw errorOf(reply, query.op);
    return reply.body;
  }
}
