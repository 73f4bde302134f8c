import type { Context } from '../../../shared/context.js';
import { errorOfReply, type HttpReply } from '../../../shared/http.js';
import { call } from '../call.js';
import type { Pacer } from '../outbox/pacer.js';
import type { Targets } from './targets.js';

export const TIMEOUT_MS = 20_000;

/** What a vendor's purge works with. It waits on `pacer` before each call. */
export interface Purge {
  readonly context: Context;
  /** Names the CDN in errors. */
  readonly subject: string;
  readonly targets: Targets;
  readonly pacer: Pacer;
}

/** Throws unless the API answers with a success. */
export async function post(
  { subject, pacer }: Purge,
  endpoint: string,
  request: { path: string; headers: Record<string, string>; body?: object },
): Promise<HttpReply> {
  const reply = await call(endpoint.replace(/\/$/, '') + request.path, {
    subject,
    method: 'POST',
    headers: { 'content-type': 'application/json', ...request.headers },
    body: request.body && JSON.stringify(request.body),
    timeoutMs: TIMEOUT_MS,
    signal: pacer.signal,
  });
  if (!reply.ok) throw errorOfReply(subject, reply);
  return reply;
}
