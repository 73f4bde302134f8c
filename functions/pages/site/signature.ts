import { randomUUID } from 'node:crypto';
import { Webhook } from 'standardwebhooks';

/**
 * The standard's secret is `whsec_` and base64. Any other is keyed by its UTF-8 bytes, and also as base64 where it can
 * be read so, as the standard's libraries do by default. A verifier needs only one signature to match.
 */
function keysOf(secret: string): Buffer[] {
  const encoded = secret.trim().replace(/^whsec_/, '');
  const decoded = /^[\w+/-]{2,}=*$/.test(encoded) ? [Buffer.from(encoded, 'base64')] : [];
  const isStandard = secret.startsWith('whsec_') && decoded[0]?.toString('base64') === encoded;
  return isStandard ? decoded : [Buffer.from(secret), ...decoded];
}

/** The Standard Webhooks headers. Each request has its own id, since a retry may carry other or newer changes. */
export function signatureHeaders(secret: string, body: string): Record<string, string> {
  const [id, now] = [`msg_${randomUUID()}`, new Date()];
  return {
    'webhook-id': id,
    'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
    'webhook-signature': keysOf(secret)
      .map((key) => new Webhook(key, { format: 'raw' }).sign(id, now, body))
      .join(' '),
  };
}
