import { resolvePath, type Source } from '../../shared/config/config.js';
import { type Binding, configError, type Feed, secretSettingOf, settingOf } from './binding.js';

type Kafka = NonNullable<Source['kafka']>;
type Properties = Record<string, string | undefined>;

const AUTHENTICATION_MODES = {
  plain: 'plain',
  'scram-sha-256': 'scramSha256',
  'scram-sha-512': 'scramSha512',
} as const;
const TLS_PROPERTIES = { ca: 'sslCa', cert: 'sslCertificate', key: 'sslKey' } as const;

function isPem(value: string): boolean {
  return value.includes('-----BEGIN ');
}

/** The trigger looks each text up once more as a setting's name, in any case, and would read the topic `home` as $HOME. */
function assertNoSettingShadows({ config, env, sourceName }: Feed, what: string, value: string): void {
  const name = Object.keys(env).find((it) => it.toLowerCase() === value.toLowerCase() && env[it] && env[it] !== value);
  if (name === undefined) return;
  const cause = `The Kafka trigger would replace the ${what} ${value} with the value of the setting ${name}.`;
  throw configError(config, `sources.${sourceName}`, cause, `Rename the setting or the ${what}.`);
}

/** A binding has no way to write a literal %. */
function textOrSetting(feed: Feed, key: string, value: string): string {
  const name = value.includes('%') ? secretSettingOf(feed, key) : settingOf(feed, key);
  return name === undefined ? value : `%${name}%`;
}

function saslProperties(feed: Feed, { sasl }: Kafka): Properties {
  if (!sasl) return {};
  const key = `sources.${feed.sourceName}.kafka.sasl`;
  assertNoSettingShadows(feed, 'user name', sasl.username);
  return {
    authenticationMode: AUTHENTICATION_MODES[sasl.mechanism],
    username: textOrSetting(feed, `${key}.username`, sasl.username),
    password: `%${secretSettingOf(feed, `${key}.password`)}%`,
  };
}

function tlsFiles({ tls }: Kafka): [part: keyof typeof TLS_PROPERTIES, value: string][] {
  if (typeof tls === 'boolean') return [];
  return (['ca', 'cert', 'key'] as const).flatMap((part) => (tls[part] === undefined ? [] : [[part, tls[part]]]));
}

function tlsProperties(feed: Feed, kafka: Kafka): Properties {
  const entries = tlsFiles(kafka).map(([part, value]) => {
    const key = `sources.${feed.sourceName}.kafka.tls.${part}`;
    if (!isPem(value)) return [`${TLS_PROPERTIES[part]}Location`, resolvePath(feed.config, value)];
    if (part !== 'key') return [`${TLS_PROPERTIES[part]}PEM`, textOrSetting(feed, key, value)];
    if (value.includes('-----BEGIN PRIVATE KEY-----')) return ['sslKeyPEM', `%${secretSettingOf(feed, key)}%`];
    const remedy = 'Convert it with `openssl pkcs8 -topk8 -nocrypt`.';
    throw configError(feed.config, key, 'The Kafka trigger reads only unencrypted PKCS#8 keys.', remedy);
  });
  return Object.fromEntries(entries);
}

function tlsWarnings({ sourceName }: Feed, kafka: Kafka): string[] {
  return tlsFiles(kafka).flatMap(([part, value]) => {
    const key = `sources.${sourceName}.kafka.tls.${part}`;
    if (!isPem(value))
      return `${key} is a file, which Azure's scaler cannot read. Give the PEM text in an app setting.`;
    const isChain = value.split('-----BEGIN CERTIFICATE-----').length > 2;
    return isChain ? `${key} holds several certificates, and the Kafka trigger uses only the first.` : [];
  });
}

/** Always set, since the trigger ignores credentials and certificates without it. */
function protocolOf({ tls, sasl }: Kafka): string {
  if (sasl) return tls ? 'saslSsl' : 'saslPlaintext';
  return tls ? 'ssl' : 'plaintext';
}

export function kafkaBinding(feed: Feed, kafka: Kafka): Binding {
  const { topic, consumerGroup } = feed;
  assertNoSettingShadows(feed, 'topic', topic);
  assertNoSettingShadows(feed, 'consumer group', consumerGroup);
  return {
    properties: {
      type: 'kafkaTrigger',
      brokerList: kafka.brokers.join(','),
      topic,
      consumerGroup,
      // Text would be decoded as UTF-8, which destroys Avro and Protobuf.
      keyDataType: 'binary',
      protocol: protocolOf(kafka),
      ...saslProperties(feed, kafka),
      ...tlsProperties(feed, kafka),
    },
    warnings: tlsWarnings(feed, kafka),
  };
}
