import { createHmac, timingSafeEqual } from 'node:crypto';
import { Rejection } from './messages.js';

const BASE64_PREFIX = 'whsec_';

/** The Standard Webhooks headers. */
export type Signature = Readonly<Record<'webhook-id' | 'webhook-timestamp' | 'webhook-signature', string>>;

export type Secrets = string | undefined | readonly (string | undefined)[];

/** An unset variable or a bare prefix must not become the empty key, with which anyone can sign. */
export function keysOf(secrets: Secrets): Buffer[] {
  const keys = [secrets].flat().map((secret = '') => {
    const isBase64 = secret.startsWith(BASE64_PREFIX);
    return isBase64 ? Buffer.from(secret.slice(BASE64_PREFIX.length), 'base64') : Buffer.from(secret);
  });
  const usable = keys.filter((key) => key.length > 0);
  if (usable.length > 0) return usable;
  throw new Rejection(500, "The receiver has no secret. Set FANOUT_SECRET in the site's environment.");
}

/** Throws unless the headers are there and their time is near enough to now. */
export function readSignature(header: (name: string) => string | undefined, toleranceSeconds: number): Signature {
  const [id, time, signature] = [header('webhook-id'), header('webhook-timestamp'), header('webhook-signature')];
  if (!id || !time || !signature) {
    throw new Rejection(401, 'Sign the request: it needs webhook-id, webhook-timestamp and webhook-signature.');
  }
  if (!(Math.abs(Date.now() / 1000 - Number(time)) <= toleranceSeconds)) {
    throw new Rejection(401, `webhook-timestamp is not within ${toleranceSeconds} s of now. Check both clocks.`);
  }
  return { 'webhook-id': id, 'webhook-timestamp': time, 'webhook-signature': signature };
}

export function isSignedBy(keys: readonly Buffer[], signature: Signature, body: Buffer): boolean {
  const prefix = `${signature['webhook-id']}.${signature['webhook-timestamp']}.`;
  const presented = signature['webhook-signature'].split(' ').map((text) => Buffer.from(text));
  return keys.some((key) => {
    const expected = Buffer.from(`v1,${createHmac('sha256', key).update(prefix).update(body).digest('base64')}`);
    return presented.some((given) => given.length === expected.length && timingSafeEqual(given, expected));
  });
}
