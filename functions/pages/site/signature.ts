import { randomUUID } from 'node:crypto';
import { Webhook } from 'standardwebhooks';

/**
 * A `whsec_` secret is base64. Any other is keyed by its UTF-8 bytes, and also as base64 where it can be read so,
 * since that is what the standard's libraries do with it by default. A verifier needs only one signature to match.
 */
function signersOf(secret: string): Webhook[] {
  if (secret.startsWith('whsec_')) return [new Webhook(secret)];
  const plain = new Webhook(Buffer.from(secret), { format: 'raw' });
  try {
    return [plain, new Webhook(secret)];
  } catch {
    return [plain];
  }
}

/** The Standard Webhooks headers. Each request has its own id, since a retry may carry other or newer changes. */
export function signatureHeaders(secret: string, body: string): Record<string, string> {
  const [id, now] = [`msg_${randomUUID()}`, new Date()];
  return {
    'webhook-id': id,
    'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
    'webhook-signature': signersOf(secret)
      .map((signer) => signer.sign(id, now, body))
      .join(' '),
  };
}
