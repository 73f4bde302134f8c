import { createHash, timingSafeEqual } from 'node:crypto';
import type { Config } from '../../shared/config/config.js';
import type { Route } from '../../shared/sink.js';

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** From `Authorization: Bearer`, `X-API-Key`, or the password of Basic authentication, which browsers prompt for. */
function presentedKey(request: Request): string | undefined {
  const [, scheme, credentials = ''] = /^(bearer|basic) +(.+)$/i.exec(request.headers.get('authorization') ?? '') ?? [];
  if (!scheme) return request.headers.get('x-api-key') ?? undefined;
  if (scheme.toLowerCase() === 'bearer') return credentials;
  const pair = Buffer.from(credentials, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

/** The reply that turns a request away, or undefined when it may pass. */
export function refuseAccess(config: Config, access: Route['access'], request: Request): Response | undefined {
  if (access === 'public') return undefined;
  const { adminKey, key } = config.http;
  const accepted = (access === 'admin' ? [adminKey] : [adminKey, key]).filter((known) => known !== undefined);
  if (accepted.length === 0) {
    const setting = access === 'admin' ? 'http.adminKey' : 'http.key';
    return Response.json({ error: `This route is closed. Set ${setting} in the config to open it.` }, { status: 403 });
  }
  const presented = presentedKey(request);
  if (presented && accepted.some((known) => timingSafeEqual(digest(known), digest(presented)))) return undefined;
  return Response.json(
    { error: 'Send a valid key as "Authorization: Bearer KEY".' },
    { status: 401, headers: { 'www-authenticate': 'Basic realm="cdc-fanout", charset="UTF-8"' } },
  );
}
