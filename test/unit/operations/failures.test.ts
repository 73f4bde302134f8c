import { expect, test, vi } from 'vitest';
import { classify, FanoutError } from '../../../shared/errors.js';
import { errorOfReply, retryAfterMs, send } from '../../../shared/http.js';
import { createLogger, formatJsonLine } from '../../../shared/log.js';
import { withRetry } from '../../../shared/retry.js';
import { testContext } from '../../support/context.js';
import { startHttpServer } from '../../support/http-server.js';

const foreign = (fields: object) => Object.assign(new Error('From an SDK.'), fields);

test.each([
  [foreign({ statusCode: 401 }), 'setup'],
  [foreign({ statusCode: 400 }), 'setup'],
  [foreign({ $metadata: { httpStatusCode: 503 } }), 'transient'],
  [foreign({ statusCode: 429 }), 'transient'],
  [foreign({ code: 'EACCES' }), 'setup'],
  [new TypeError('fetch failed', { cause: foreign({ code: 'CERT_HAS_EXPIRED' }) }), 'setup'],
  [new TypeError('fetch failed', { cause: foreign({ code: 'ECONNRESET' }) }), 'transient'],
  [new RangeError('A bug.'), 'transient'],
  ['not even an error', 'transient'],
])("a failure from outside is never the record's fault: %o is %s", (error, fault) => {
  expect(classify(error).fault).toBe(fault);
});

test('a transient failure is retried until it passes, and a set-up fault is not', async () => {
  const flaky = vi
    .fn()
    .mockRejectedValueOnce(foreign({ code: 'ECONNRESET' }))
    .mockResolvedValue('done');
  expect(await withRetry({ attempts: 3, firstDelayMs: 1 }, flaky)).toBe('done');
  const denied = vi.fn().mockRejectedValue(new FanoutError('unauthorized', 'Wrong key.'));
  await expect(withRetry({ attempts: 3, firstDelayMs: 1 }, denied)).rejects.toThrow('Wrong key.');
  expect([flaky.mock.calls.length, denied.mock.calls.length]).toEqual([2, 1]);
});

test('a retry waits as long as the server asks, unless it is stopped', async () => {
  const stop = new AbortController();
  const onRetry = vi.fn(() => stop.abort());
  const throttled = () => Promise.reject(new FanoutError('throttled', 'Slow down.', { retryAfterMs: 3_600_000 }));
  await expect(withRetry({ attempts: Infinity, signal: stop.signal, onRetry }, throttled)).rejects.toThrow(
    'Slow down.',
  );
  expect(onRetry).toHaveBeenCalledExactlyOnceWith(expect.anything(), 3_600_000);
});

test('Retry-After is read as seconds or as a date', () => {
  const wait = (value: string) => retryAfterMs(new Headers({ 'retry-after': value }), Date.UTC(2026, 0, 1));
  expect(['2', 'Thu, 01 Jan 2026 00:01:00 GMT', 'soon'].map(wait)).toEqual([2000, 60_000, undefined]);
});

test('a call follows no redirect, ends at its deadline, and keeps its URL out of errors', async () => {
  const server = await startHttpServer(({ url }) =>
    url === '/hang' ? new Promise(() => {}) : { status: 307, headers: { location: '/hang' } },
  );
  const reply = await send(`${server.url}/hook-token`, { subject: 'The hook' });
  expect(errorOfReply('The hook', reply).message).toBe('The hook answered HTTP 307.');
  await expect(send(`${server.url}/hang`, { subject: 'The hook', timeoutMs: 50 })).rejects.toMatchObject({
    kind: 'timeout',
  });
});

test('a malformed URL stays out of the error too', async () => {
  const error = await send('http://[hook-token', { subject: 'The hook' }).catch((thrown) => thrown);
  expect(error).toMatchObject({ fault: 'setup' });
  expect(error.message).not.toContain('hook-token');
});

test('secrets from the config, and credentials in addresses, reach no log line', async () => {
  await testContext('hashKey: "pepper/and+salt"');
  const lines: string[] = [];
  const log = createLogger((entry) => lines.push(formatJsonLine(entry)));
  log.error('Key pepper/and+salt was refused', {
    url: 'redis://user:p@ss@host/?x=pepper%2Fand%2Bsalt',
    azure: 'AccountKey=abc==;x=1',
    offset: 5n,
  });
  expect(JSON.parse(lines[0]!)).toMatchObject({
    message: 'Key *** was refused',
    url: 'redis://***@host/?x=***',
    azure: 'AccountKey=***;x=1',
    offset: '5',
  });
});
