import { redact } from '../../shared/secrets.js';
import type { Properties } from './database.js';

export const HIDDEN = '(hidden)';

const SECRET_KEY =
  /pass(word|wd|phrase)|pwd|secret|token|credential|jaas|salt|user\.?info|keystore\.key|(api|access|private|account).?key|connection\.string|database\.url|\.uri$/i;

export function isSecret(key: string, fromEnvironment: readonly string[] = []): boolean {
  return SECRET_KEY.test(key) || fromEnvironment.includes(key);
}

/** Another program's message without the secrets of these properties, however short they are. */
export function withoutSecrets(text: string, properties: Properties, fromEnvironment?: readonly string[]): string {
  const secrets = Object.entries(properties)
    .flatMap(([key, value]) => (value && isSecret(key, fromEnvironment) ? value : []))
    .sort((a, b) => b.length - a.length);
  return redact(secrets.reduce((result, secret) => result.replaceAll(secret, HIDDEN), text));
}
