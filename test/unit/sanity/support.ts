import { encodeSignatureHeader, SIGNATURE_HEADER_NAME } from '@sanity/webhook';
import { answer } from '../../../functions/http/answer.js';
import { sanity } from '../../../functions/sanity/index.js';
import { testContext } from '../../support/context.js';

export const SECRET = 'the sécret of the webhook';
export const SOURCE = `sources: { cms: { sanity: { secret: "${SECRET}", queryLag: 0s } } }`;

const START = Date.UTC(2026, 0, 1);
let signatures = 0;

/** A post as it stood at that second. */
export function post(second: number, fields: object = {}) {
  const _updatedAt = new Date(START + second * 1000).toISOString().replace('.000', '');
  return { _id: 'p1', _type: 'post', _rev: `rev${second}`, _updatedAt, title: `v${second}`, ...fields };
}

interface Signing {
  secret?: string;
  signedAt?: number;
  headers?: Record<string, string>;
}

/** A request as Sanity makes it. Each is signed later than the one before, as a retry may be. */
export async function webhook(operation: string, document: object | string, signing: Signing = {}) {
  const { secret = SECRET, signedAt = START + 86_400_000 + ++signatures, headers } = signing;
  const body = typeof document === 'string' ? document : JSON.stringify(document);
  const signature = await encodeSignatureHeader(body, signedAt, secret);
  return {
    method: 'POST',
    body,
    headers: { [SIGNATURE_HEADER_NAME]: signature, 'sanity-operation': operation, ...headers } as Record<
      string,
      string
    >,
  };
}

/** One instance of the app with the source `cms`. */
export async function sanityRig(yaml: string, options?: Parameters<typeof testContext>[1]) {
  const instance = await testContext(yaml, options);
  const { context, config } = instance;
  const [route] = sanity.routes(config);

  async function deliver(request: RequestInit, source = 'cms') {
    const response = await answer(route!, new Request('http://127.0.0.1/api/sanity', request), context, { source });
    return { status: response.status, ...((await response.json()) as { result?: string; error?: string }) };
  }

  return {
    ...instance,
    deliver,
    send: async (...args: Parameters<typeof webhook>) => (await deliver(await webhook(...args))).result,
    drain: () => Promise.allSettled(sanity.jobs(config).map((job) => job.drain!(context))),
  };
}
