import type { WeaviateSettings } from '../../../../shared/config/sections/search.js';
import { FanoutError } from '../../../../shared/errors.js';
import { errorOfReply, type HttpReply, send } from '../../../../shared/http.js';

export const SUBJECT = 'Weaviate';

/** Weaviate's messages quote the values that they are about, so only what they say is passed on. */
const KNOWN_FAILURES: readonly (readonly [RegExp, (match: RegExpExecArray) => FanoutError])[] = [
  [
    /invalid ([\w ]+?) property '(\w+)'/,
    ([, type, name]) =>
      new FanoutError('refused', `${SUBJECT} refused the value of ${name}, which is no valid ${type}.`),
  ],
  [
    /maximum context length|too many tokens|text too long/i,
    () => new FanoutError('refused', `${SUBJECT}'s vectorizer refused the text as too long.`),
  ],
  [
    /vector with length (\d+)\D+(\d+)|vector lengths don't match/,
    () =>
      new FanoutError('misconfigured', `${SUBJECT} holds vectors with another number of dimensions.`, {
        remedy: 'Another model answers under the same name. Name it under embeddings.model, then run `fanout reindex`.',
      }),
  ],
  [
    /multi-tenancy (is not )?(en|dis)abled|does not have (named |single )?vector|configured without multiple named vectors/,
    () =>
      new FanoutError(
        'misconfigured',
        `The collection in ${SUBJECT} has other tenant or vector settings than the config.`,
        {
          remedy: 'Run `fanout reindex`, or name another collection.',
        },
      ),
  ],
  [
    /forbidden|unauthori[sz]ed|unauthenticated|api key|status: 40[13]/i,
    () => new FanoutError('unauthorized', `${SUBJECT} or its vectorizer refused the credentials.`),
  ],
  [
    /read-only|not enough memory/,
    ([cause]) =>
      new FanoutError('unavailable', `${SUBJECT} takes no writes (${cause}).`, {
        remedy: "It is retried and nothing is lost. Free disk space or memory, and set the shards' status to READY.",
      }),
  ],
  [
    /status: 429|rate limit/i,
    () => new FanoutError('throttled', `${SUBJECT} or its vectorizer is over its rate limit.`),
  ],
];

/** What is not known to be the object's fault is retried. */
export function failureOf(message: string, doing: string): FanoutError {
  for (const [pattern, explain] of KNOWN_FAILURES) {
    const match = pattern.exec(message);
    if (match) return explain(match);
  }
  const [beforeValues] = message.split(/["'{[]/, 1);
  return new FanoutError('unavailable', `${SUBJECT} failed ${doing}: ${beforeValues?.slice(0, 200).trim()}`);
}

/** True for the many ways in which Weaviate says that a collection or tenant does not exist. */
export function saysAbsent(message: string): boolean {
  return /tenant not found|no tenant found|(could not find|non-existing) (class|index)|class \S* ?(was )?not found|Cannot query field \S+ on type \S*GetObjectsObj|no graphql provider/i.test(
    message,
  );
}

/** The first message of an error body. */
export function messageOf({ text }: HttpReply): string {
  try {
    const body = JSON.parse(text);
    return String(body.error?.[0]?.message ?? body.message ?? '');
  } catch {
    return '';
  }
}

export function bodyOf<Body>(reply: HttpReply): Body {
  if (!reply.ok) throw errorOfReply(SUBJECT, reply, REMEDIES[reply.status]);
  try {
    return JSON.parse(reply.text || 'null');
  } catch {
    throw new FanoutError('misconfigured', `${SUBJECT} did not answer with JSON.`, { remedy: REMEDIES[404] });
  }
}

const REMEDIES: Readonly<Record<number, string>> = {
  401: 'Check weaviate.apiKey.',
  403: 'Give the key the rights to read and write collections, aliases, tenants and objects.',
  404: 'Check that weaviate.url names the REST port of Weaviate 1.32 or newer.',
};

export function isCloud({ url }: WeaviateSettings): boolean {
  return /\.weaviate\.(cloud|network)$/.test(new URL(url).hostname);
}

export class Rest {
  private readonly base: string;
  private readonly headers: Record<string, string>;

  constructor(private readonly settings: WeaviateSettings) {
    const { url, apiKey, headers } = settings;
    this.base = `${url.replace(/(\/v1)?\/*$/, '')}/v1/`;
    this.headers = {
      'content-type': 'application/json',
      ...(apiKey && { authorization: `Bearer ${apiKey}` }),
      // Weaviate Cloud's own embedding service asks which cluster is calling.
      ...(isCloud(settings) && { 'x-weaviate-cluster-url': new URL(url).origin }),
      ...headers,
    };
  }

  /** A string is sent as it is, and any other body as JSON. */
  call(method: string, path: string, body?: unknown): Promise<HttpReply> {
    const text = typeof body === 'string' ? body : JSON.stringify(body);
    const { headers, settings } = this;
    return send(this.base + path, { subject: SUBJECT, timeoutMs: settings.timeout, method, headers, body: text });
  }
}
