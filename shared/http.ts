import { classify, FanoutError, kindOfStatus } from './errors.js';

const DEFAULT_TIMEOUT_MS = 30_000;

export interface HttpCall extends RequestInit {
  /** Names the other side in errors, in place of a URL that may hold a secret. */
  readonly subject: string;
  readonly timeoutMs?: number;
}

export interface HttpReply {
  readonly ok: boolean;
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
}

function requestOf(url: string | URL, init: RequestInit, subject: string): Request {
  try {
    return new Request(url, init);
  } catch {
    // The platform's message would quote the address or the header.
    throw new FanoutError('misconfigured', `${subject}: its address or a header cannot be sent.`, {
      remedy: 'Take any user and password out of the address, and line breaks and accents out of keys.',
    });
  }
}

/** One request, read whole within a deadline. Redirects are not followed: they would carry credentials elsewhere. */
export async function send(url: string | URL, call: HttpCall): Promise<HttpReply> {
  const { subject, timeoutMs = DEFAULT_TIMEOUT_MS, ...init } = call;
  const request = requestOf(url, { redirect: 'manual', ...init }, subject);
  try {
    const response = await fetch(request, { signal: init.signal ?? AbortSignal.timeout(timeoutMs) });
    return { ok: response.ok, status: response.status, headers: response.headers, text: await response.text() };
  } catch (error) {
    throw classify(error, subject);
  }
}

export function retryAfterMs(headers: Headers, now = Date.now()): number | undefined {
  const milliseconds = Number(headers.get('retry-after-ms') ?? Number.NaN);
  if (milliseconds >= 0) return milliseconds;
  const text = headers.get('retry-after')?.trim() ?? '';
  const wait = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : Date.parse(text) - now;
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

/** The error for a reply that was not a success. The body stays out of it, since servers echo what they were sent. */
export function errorOfReply(subject: string, reply: HttpReply, remedy?: string): FanoutError {
  return new FanoutError(kindOfStatus(reply.status), `${subject} answered HTTP ${reply.status}.`, {
    remedy,
    retryAfterMs: retryAfterMs(reply.headers),
  });
}
