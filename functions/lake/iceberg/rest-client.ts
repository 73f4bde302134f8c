import type { Config } from '../../../shared/config/config.js';
import { FanoutError } from '../../../shared/errors.js';
import { errorOfReply, type HttpReply, send } from '../../../shared/http.js';
import { lazy } from '../../../shared/lazy.js';
import { rememberSecret } from '../../../shared/secrets.js';
import { exactJson } from './json.js';

export type RestSettings = NonNullable<Config['lake']['catalog']>;

const SUBJECT = 'The Iceberg catalog';
const CREDENTIALS = 'Check lake.catalog.token or lake.catalog.oauth, and what they are allowed to do.';

/** A catalog's messages name tables and rules, never rows, and are the only clue to why it refused. */
export function errorOfCatalog(reply: HttpReply): FanoutError {
  const error = errorOfReply(SUBJECT, reply, reply.status === 401 || reply.status === 403 ? CREDENTIALS : undefined);
  const reason = /"message"\s*:\s*"((?:[^"\\]|\\.){1,300})/.exec(reply.text)?.[1];
  return reason ? new FanoutError(error.kind, `${error.message} ${reason}`, error) : error;
}

/** Signs in to a REST catalog, and finds the prefix of its paths. */
export class RestClient {
  private readonly root: string;
  private grant: { token: string; renewAt: number } | undefined;

  private readonly prefix = lazy(async () => {
    const { warehouse } = this.settings;
    const reply = await this.authorized(`config${warehouse ? `?${new URLSearchParams({ warehouse })}` : ''}`);
    if (!reply.ok) throw errorOfCatalog(reply);
    const { defaults, overrides } = JSON.parse(reply.text);
    const prefix = overrides?.prefix ?? defaults?.prefix;
    return prefix ? `${prefix}/` : '';
  });

  constructor(private readonly settings: RestSettings) {
    this.root = `${settings.url.replace(/(\/v1)?\/*$/, '')}/v1/`;
  }

  /** A POST when there is a body. */
  async call(path: string, body?: object): Promise<HttpReply> {
    return this.authorized((await this.prefix()) + path, body);
  }

  private async authorized(path: string, body?: object): Promise<HttpReply> {
    const attempt = async (): Promise<HttpReply> => {
      const token = await this.token();
      const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
      const method = body ? 'POST' : 'GET';
      return send(this.root + path, { subject: SUBJECT, method, headers, body: body && exactJson(body) });
    };
    const reply = await attempt();
    // 419 is the specification's status for an expired token.
    if (!this.settings.oauth || (reply.status !== 401 && reply.status !== 419)) return reply;
    this.grant = undefined;
    return attempt();
  }

  private async token(): Promise<string | undefined> {
    const { token, oauth } = this.settings;
    if (!oauth) return token;
    if (this.grant && Date.now() < this.grant.renewAt) return this.grant.token;
    const subject = "The Iceberg catalog's token service";
    const client = { client_id: oauth.clientId, client_secret: oauth.clientSecret };
    const body = new URLSearchParams({ grant_type: 'client_credentials', ...client, scope: oauth.scope });
    const reply = await send(oauth.tokenUrl ?? `${this.root}oauth/tokens`, { subject, method: 'POST', body });
    if (!reply.ok) throw errorOfReply(subject, reply, reply.status < 500 ? CREDENTIALS : undefined);
    const { access_token: granted, expires_in: seconds = 3600 } = JSON.parse(reply.text);
    rememberSecret(granted);
    this.grant = { token: granted, renewAt: Date.now() + seconds * 1000 * 0.9 };
    return granted;
  }
}
