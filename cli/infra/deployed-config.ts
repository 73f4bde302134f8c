import type { Config } from '../../shared/config/config.js';
import { ConfigDocument, variablesIn } from '../../shared/config/document.js';
import { parseConfig } from '../../shared/config/load.js';
import { deploySettings } from '../../shared/config/sections/deploy.js';
import { FanoutError } from '../../shared/errors.js';
import { redact } from '../../shared/secrets.js';

/** The settings that the templates fill in themselves, each with a value of the right shape. */
export const TEMPLATE_SETTINGS = {
  AZURE_STORAGE_ACCOUNT: 'lakeaccount',
  AZURE_CLIENT_ID: '00000000-0000-0000-0000-000000000000',
  APPLICATIONINSIGHTS_CONNECTION_STRING: 'InstrumentationKey=00000000-0000-0000-0000-000000000000',
  EVENT_HUBS_NAMESPACE: 'hubs.invalid',
  EVENT_HUBS_BROKERS: 'hubs.invalid:9093',
  EVENT_HUBS_CONNECTION_STRING: 'Endpoint=sb://hubs.invalid/',
} as const;

/** Tried in turn for a variable whose value is not known here, until the config takes one. */
const STAND_INS = [
  'https://unknown.invalid',
  'redis://unknown.invalid',
  'unknown.invalid:1',
  'unknown',
  '1',
  '1s',
  'true',
];

/** Keys whose values decide what is deployed, so that no stand-in will do. */
const SHAPING_KEYS = [
  /^(storage|consumerGroupPrefix|deploy\..+)$/,
  /^tables\..+\.(topic|source|sourceTable(\.\w+)?)$/,
  /^sources\..+\.(eventHubs\.namespace|connector\.(database|schema|topicPrefix))$/,
];

/** Keys that only `fanout connectors` uses. The app has no business with a database's password. */
const CONNECTOR_KEY = /^(connect\.|sources\..+\.connector\.(host|port|user|password|connectionString|properties\..+)$)/;

/** The config as the deployed app will see it, but for stand-ins in place of secrets. */
export interface DeployedConfig {
  readonly config: Config;
  readonly env: Readonly<Record<string, string>>;
  readonly settings: Readonly<Record<string, string>>;
  /** The variables that come from Key Vault. */
  readonly secrets: readonly string[];
}

interface Survey {
  readonly file: string;
  readonly references: ReadonlyMap<string, string>;
  readonly settings: Readonly<Record<string, string>>;
  /** Named under `deploy.secrets`. */
  readonly listed: readonly string[];
  /** Every variable whose value is not known here. */
  readonly unknown: readonly string[];
}

function keysReading({ references }: Survey, variable: string): string[] {
  return [...references].flatMap(([key, written]) => (variablesIn(written).includes(variable) ? key : []));
}

function variablesWithoutDefault(written: string): string[] {
  return variablesIn(written).filter((name) => written.includes(`\${${name}}`));
}

/** Reads only the references and the `deploy` section. Their faults are reported when the whole config is parsed. */
function surveyOf(yaml: string, file: string): Survey {
  const document = new ConfigDocument(yaml, file);
  document.readEnvironment({});
  const { references, data } = document;
  const written = (data as { deploy?: Record<string, unknown> }).deploy;
  const { shape } = deploySettings.deploy.unwrap();
  const entries = Object.entries(shape.settings.safeParse(written?.settings).data ?? {});
  const settings = Object.fromEntries(entries.map(([name, value]) => [name, String(value)]));
  const listed = shape.secrets.safeParse(written?.secrets).data ?? [];
  const unprovided = [...references.values()]
    .flatMap(variablesWithoutDefault)
    .filter((name) => !Object.hasOwn(settings, name) && !Object.hasOwn(TEMPLATE_SETTINGS, name));
  return { file, references, settings, listed, unknown: [...new Set([...unprovided, ...listed])].sort() };
}

function assertShapeIsKnown(survey: Survey): void {
  for (const name of survey.unknown) {
    const key = keysReading(survey, name).find((reader) => SHAPING_KEYS.some((pattern) => pattern.test(reader)));
    if (key === undefined) continue;
    throw new FanoutError(
      'config',
      `${survey.file}: ${key}: This decides what is deployed, and ${name} has no known value.`,
      {
        remedy: `Write the value here, or give ${name} under deploy.settings.`,
      },
    );
  }
}

/** Call it after parsing, which is when the config's secret values become known to `redact`. */
function assertNoPlainSecret({ file, settings, listed }: Survey): void {
  for (const [name, value] of Object.entries(settings)) {
    if (redact(value) === value && !listed.includes(name)) continue;
    throw new FanoutError('config', `${file}: deploy.settings.${name}: This is a secret.`, {
      remedy:
        'Remove it here, and it comes from Key Vault. If the config does not need it, list it under deploy.secrets.',
    });
  }
}

async function parseWithStandIns(yaml: string, survey: Survey): Promise<Pick<DeployedConfig, 'config' | 'env'>> {
  const untried = new Map(survey.unknown.map((name) => [name, [...STAND_INS]]));
  for (;;) {
    const standIns = Object.fromEntries([...untried].map(([name, [value = '']]) => [name, value]));
    const env = { ...TEMPLATE_SETTINGS, ...standIns, ...survey.settings };
    const result = await parseConfig(yaml, { file: survey.file, env }).catch((error: Error) => error);
    if (!(result instanceof Error)) return { config: result, env };
    const refused = survey.unknown.filter((name) =>
      keysReading(survey, name).some((key) => result.message.includes(`: ${key}: `)),
    );
    if (refused.length === 0) throw result;
    for (const name of refused) untried.get(name)?.shift();
    const unfit = refused.filter((name) => untried.get(name)?.length === 0);
    if (unfit.length > 0) {
      throw new FanoutError('config', result.message, {
        remedy: `Correct this, or give ${unfit.join(', ')} under deploy.settings.`,
      });
    }
  }
}

/** Ignores this process's environment, so that the result depends on the file alone. */
export async function parseAsDeployed(yaml: string, file: string): Promise<DeployedConfig> {
  const survey = surveyOf(yaml, file);
  assertShapeIsKnown(survey);
  const { config, env } = await parseWithStandIns(yaml, survey);
  assertNoPlainSecret(survey);
  const isUnused = (name: string): boolean =>
    !survey.listed.includes(name) && keysReading(survey, name).every((key) => CONNECTOR_KEY.test(key));
  // The app needs some value for these to load its config, and is given the stand-in.
  const unused = survey.unknown.filter(isUnused).map((name) => [name, env[name]]);
  const settings = { ...survey.settings, ...Object.fromEntries(unused) };
  return { config, env, settings, secrets: survey.unknown.filter((name) => !isUnused(name)) };
}
