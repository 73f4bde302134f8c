import { type Failures, parseRevalidation, Rejection, type Report, type Revalidation, reportOf } from './messages.js';
import { RELAYED_BY, type Relay, relayTo, type Signed, THIS_POD } from './relay.js';
import { isSignedBy, keysOf, readSignature, type Secrets } from './signature.js';

const MOST_BODY_BYTES = 8 * 1024 * 1024;
const TOLERANCE_SECONDS = 300;
const TIME_LIMIT_SECONDS = 15;
/** A neighbour has the same time limit, and needs a moment more to report. */
const RELAY_GRACE_MS = 3000;

export interface ReceiverOptions {
  /** One secret, or several while it changes. By default `FANOUT_SECRET` and `FANOUT_PREVIOUS_SECRET`. */
  readonly secret?: Secrets;
  /** Each path is also revalidated under these prefixes, such as `['en', 'fr']`. */
  readonly locales?: readonly string[];
  /** Passes each request on to the site's other pods. */
  readonly relay?: Relay;
  /** How far a request's time may be from now. By default 300. */
  readonly toleranceSeconds?: number;
  /** What is not done by then is reported as failed, so that it is sent again. By default 15. */
  readonly timeLimitSeconds?: number;
}

/** A request in either router's form. */
export interface Incoming {
  readonly method: string | undefined;
  readonly body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** What to advise when the signature does not match, besides checking the secret. */
  readonly signatureAdvice?: string;
  header(name: string): string | undefined;
}

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Report | { readonly error: string };
}

/** Revalidates on this pod. */
export type Revalidate = (revalidation: Revalidation, deadline: AbortSignal, request: Signed) => Promise<Failures>;

async function readBody(body: Incoming['body']): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MOST_BODY_BYTES) throw new Rejection(413, 'The body is over 8 MB. Send fewer paths at once.');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function authenticate(incoming: Incoming, options: ReceiverOptions): Promise<Signed> {
  if (incoming.method !== 'POST') throw new Rejection(405, 'Use POST.');
  // Read at each request, so that the site builds without its secrets.
  const keys = keysOf(options.secret ?? [process.env.FANOUT_SECRET, process.env.FANOUT_PREVIOUS_SECRET]);
  const signature = readSignature(incoming.header, options.toleranceSeconds ?? TOLERANCE_SECONDS);
  const body = await readBody(incoming.body);
  if (isSignedBy(keys, signature, body)) return { signature, body };
  const advice = [
    'The signature does not match. Check that both sides have the same secret.',
    incoming.signatureAdvice,
  ];
  throw new Rejection(401, advice.join(' ').trim());
}

async function revalidateEverywhere(incoming: Incoming, options: ReceiverOptions, here: Revalidate): Promise<Report> {
  const request = await authenticate(incoming, options);
  const revalidation = parseRevalidation(request.body);
  const relayedBy = incoming.header(RELAYED_BY);
  if (relayedBy === THIS_POD) return reportOf(revalidation, []);

  const limitMs = Math.ceil((options.timeLimitSeconds ?? TIME_LIMIT_SECONDS) * 1000);
  const local = here(revalidation, AbortSignal.timeout(limitMs), request);
  const relay = relayedBy === undefined ? options.relay : undefined;
  const neighbours = relay ? relayTo(relay, request, AbortSignal.timeout(limitMs + RELAY_GRACE_MS)) : [];
  await Promise.allSettled([local, neighbours]);
  return reportOf(revalidation, [await local, ...(await neighbours)]);
}

export async function receive(incoming: Incoming, options: ReceiverOptions, here: Revalidate): Promise<Reply> {
  const headers = { 'cache-control': 'no-store', allow: 'POST' };
  try {
    const report = await revalidateEverywhere(incoming, options, here);
    const allOk = [...report.paths, ...report.tags].every(({ ok }) => ok);
    return { status: allOk ? 200 : 500, headers, body: report };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { status: error.status, headers, body: { error: error.message } };
  }
}
