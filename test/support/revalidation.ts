import { Webhook } from 'standardwebhooks';

interface Signing {
  time?: Date;
  /** Sent as it is, in place of the paths and tags. */
  body?: string;
}

/** A revalidation request, signed by the reference library of Standard Webhooks. */
export function signedRequest(secret: string, paths: string[], tags: string[] = [], signing: Signing = {}) {
  const { time = new Date(), body = JSON.stringify({ paths, tags }) } = signing;
  const signer = secret.startsWith('whsec_')
    ? new Webhook(secret)
    : new Webhook(Buffer.from(secret), { format: 'raw' });
  const headers = {
    'content-type': 'application/json',
    'webhook-id': 'msg_1',
    'webhook-timestamp': String(Math.floor(time.getTime() / 1000)),
    'webhook-signature': signer.sign('msg_1', time, body),
  };
  return { method: 'POST', headers, body };
}
