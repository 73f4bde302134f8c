import type { Config } from '../../shared/config/config.js';
import { type Environment, variablesIn } from '../../shared/config/document.js';
import { FanoutError } from '../../shared/errors.js';

/** What one function reads. */
export interface Feed {
  readonly config: Config;
  readonly env: Environment;
  readonly sourceName: string;
  readonly topic: string;
  readonly consumerGroup: string;
}

export interface Binding {
  readonly properties: { readonly type: string } & Readonly<Record<string, string | number | undefined>>;
  /** What will not work as the config's author expects. */
  readonly warnings: readonly string[];
}

export function configError(config: Config, key: string, cause: string, remedy: string): FanoutError {
  return new FanoutError('config', `${config.file}: ${key}: ${cause}`, { remedy });
}

/** The app setting that holds the whole value of a config key, if there is one. */
export function settingOf({ config, env }: Feed, key: string): string | undefined {
  const written = config.references.get(key) ?? '';
  const [name] = /^\$\{[^}]*\}$/.test(written) ? variablesIn(written) : [];
  return name !== undefined && env[name] ? name : undefined;
}

/** The host shows bindings in the portal and sends them to the scaler, so a secret is only ever named in one. */
export function secretSettingOf(feed: Feed, key: string): string {
  const name = settingOf(feed, key);
  if (name !== undefined) return name;
  const remedy = `Put the whole value in an app setting, and write "\${ITS_NAME}" here.`;
  throw configError(feed.config, key, 'A trigger takes this only from an app setting.', remedy);
}
