import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../../shared/context.js';
import { classify, FanoutError } from '../../shared/errors.js';
import { subscriptionsOf } from '../subscriptions.js';

const DEADLINE_MS = 5000;

async function tryRead(context: Context, name: string, read: () => Promise<unknown>): Promise<[string, string]> {
  const tooSlow = async (): Promise<never> => {
    await sleep(DEADLINE_MS, undefined, { ref: false });
    throw new FanoutError('timeout', `No answer within ${DEADLINE_MS} ms.`);
  };
  try {
    await Promise.race([read(), tooSlow()]);
    return [name, 'ok'];
  } catch (cause) {
    const { message, kind, remedy } = classify(cause);
    context.log.warn(`The health check of the ${name} failed: ${message}`, { kind, remedy });
    return [name, kind];
  }
}

/** Whether this instance reaches its stores. Anyone may ask, so the answer names the kind of a failure and no more. */
export async function healthReply(context: Context): Promise<Response> {
  const reads = [tryRead(context, 'storage', async () => (await context.objects()).get('status/health'))];
  if (subscriptionsOf(context.config.tables.values()).some(({ sink }) => sink.name !== 'lake')) {
    reads.push(tryRead(context, 'state', async () => (await context.state()).get('health', ['health'])));
  }
  const checks = await Promise.all(reads);
  const healthy = checks.every(([, result]) => result === 'ok');
  const body = { status: healthy ? 'ok' : 'failing', checks: Object.fromEntries(checks) };
  return Response.json(body, { status: healthy ? 200 : 503, headers: { 'cache-control': 'no-store' } });
}
