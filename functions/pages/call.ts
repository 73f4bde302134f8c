import { type HttpCall, type HttpReply, send } from '../../shared/http.js';

/** `send`, ended by its deadline or by `signal`. Node 20's `AbortSignal.any` can lose a timeout to garbage collection. */
export async function call(
  url: string | URL,
  options: HttpCall & { timeoutMs: number; signal: AbortSignal },
): Promise<HttpReply> {
  const { timeoutMs, signal } = options;
  const request = new AbortController();
  const abort = (): void => request.abort(signal.reason);
  const expire = (): void => request.abort(new DOMException(`no answer within ${timeoutMs / 1000} s.`, 'TimeoutError'));
  signal.throwIfAborted();
  signal.addEventListener('abort', abort);
  const timer = setTimeout(expire, timeoutMs);
  try {
    return await send(url, { ...options, signal: request.signal });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}
