import { randomUUID } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { type Failures, messageOf, parseFailures, Rejection } from './messages.js';
import type { Signature } from './signature.js';

/** Marks a request that one receiver passed to another, which passes it no further. */
export const RELAYED_BY = 'fanout-relayed-by';

/** Lets a pod that finds itself among its neighbours skip the second round. */
export const THIS_POD = randomUUID();

/** Where the receivers of a site's pods are. The pod itself may be among them. */
export type Relay =
  /** The receiver's URL at a headless Service, such as `http://shop-pods:3000/api/revalidate`. */
  | { readonly dns: string | undefined }
  /** The receiver's URL on each pod, or a function that finds them. */
  | { readonly urls: readonly string[] | (() => Promise<readonly string[]>) | undefined };

/** A request as it came, so that its signature holds for the next receiver too. */
export interface Signed {
  readonly signature: Signature;
  readonly body: Buffer;
}

async function urlsBehind(service: string): Promise<string[]> {
  const url = new URL(service);
  const found = await lookup(url.hostname, { all: true });
  // A dual-stack Service lists each pod once for each family.
  const ofOneFamily = found.some(({ family }) => family === 4) ? found.filter(({ family }) => family === 4) : found;
  return ofOneFamily.map(({ address, family }) => {
    url.hostname = family === 6 ? `[${address}]` : address;
    return url.href;
  });
}

async function urlsOf(relay: Relay): Promise<readonly string[]> {
  if ('dns' in relay) return relay.dns ? urlsBehind(relay.dns) : [];
  return typeof relay.urls === 'function' ? relay.urls() : (relay.urls ?? []);
}

async function findNeighbours(relay: Relay, deadline: AbortSignal): Promise<readonly string[]> {
  try {
    return await Promise.race([urlsOf(relay), once(deadline, 'abort').then(() => Promise.reject(deadline.reason))]);
  } catch (error) {
    throw new Rejection(503, `Cannot find the other pods: ${messageOf(error)}. Check the relay option.`);
  }
}

/** Gives what the receiver at `url` reports as failed. One that does not report fails the whole request. */
export async function forward(
  url: string,
  { signature, body }: Signed,
  headers: Readonly<Record<string, string>>,
  deadline: AbortSignal,
): Promise<Failures | undefined> {
  const pod = `Pod ${new URL(url).host}`;
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { ...signature, ...headers, 'content-type': 'application/json' },
      body: body.toString(),
      signal: deadline,
    });
    const failures = parseFailures(await response.text(), `${pod}: `);
    if (response.ok || failures) return failures;
    throw new Error(`HTTP ${response.status}`);
  } catch (error) {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    throw new Rejection(503, `${pod} did not take the request: ${messageOf(cause)}`);
  }
}

/** Passes the request to every neighbour, and waits for all of them even when one fails. */
export async function relayTo(relay: Relay, request: Signed, deadline: AbortSignal): Promise<Failures[]> {
  const urls = new Set(await findNeighbours(relay, deadline));
  const replies = [...urls].map((url) => forward(url, request, { [RELAYED_BY]: THIS_POD }, deadline));
  await Promise.allSettled(replies);
  return (await Promise.all(replies)).filter((failures) => failures !== undefined);
}
