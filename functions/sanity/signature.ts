import { createHmac, timingSafeEqual } from 'node:crypto';

const HEADER = /^t=(\d{1,15})[, ]+v1=([\w-]{43})$/;

/**
 * The time in the signature, in milliseconds since 1970, or undefined unless one of the secrets signed these bytes.
 * Its age is not checked: a refused delivery is lost for good, while a repeated one is recognised later.
 */
export function verifySignature(header: string | null, body: Buffer, secrets: readonly string[]): number | undefined {
  const [, time, signature] = HEADER.exec(header?.trim() ?? '') ?? [];
  if (!time || !signature) return undefined;
  const isSigner = (secret: string): boolean => {
    const expected = createHmac('sha256', secret).update(`${time}.`).update(body).digest('base64url');
    return timingSafeEqual(Buffer.from(expected), Buffer.from(signature));
  };
  return secrets.some(isSigner) ? Number(time) : undefined;
}
