import type { Config, Source } from '../../shared/config/config.js';
import { pemOf } from '../transports/kafka-client.js';
import type { Properties } from './database.js';

const EVENT_HUBS_KAFKA_PORT = 9093;

type Kafka = NonNullable<Source['kafka']>;

function saslProperties({ mechanism, username, password }: NonNullable<Kafka['sasl']>): Properties {
  const module = mechanism === 'plain' ? 'plain.PlainLoginModule' : 'scram.ScramLoginModule';
  const login = `username=${JSON.stringify(username)} password=${JSON.stringify(password)}`;
  return {
    'sasl.mechanism': mechanism.toUpperCase(),
    'sasl.jaas.config': `org.apache.kafka.common.security.${module} required ${login};`,
  };
}

/** As PEM text, since the connector runs on another machine than the files. */
async function tlsProperties(config: Config, tls: Kafka['tls']): Promise<Properties> {
  if (typeof tls === 'boolean') return {};
  const [ca, cert, key] = await Promise.all(
    (['ca', 'cert', 'key'] as const).map((part) => pemOf(config, tls[part], part)),
  );
  return {
    ...(ca && { 'ssl.truststore.type': 'PEM', 'ssl.truststore.certificates': ca }),
    ...(cert && key && { 'ssl.keystore.type': 'PEM', 'ssl.keystore.certificate.chain': cert, 'ssl.keystore.key': key }),
  };
}

function eventHubsProperties(settings: Source['eventHubs']): Properties {
  const { connectionString, namespace } = settings ?? {};
  const host = namespace ?? /Endpoint=sb:\/\/([^/;:]+)/i.exec(connectionString ?? '')?.[1];
  return {
    'bootstrap.servers': `${host}:${EVENT_HUBS_KAFKA_PORT}`,
    'security.protocol': 'SASL_SSL',
    ...(connectionString &&
      saslProperties({ mechanism: 'plain', username: '$ConnectionString', password: connectionString })),
  };
}

async function kafkaProperties(config: Config, { brokers, tls, sasl }: Kafka): Promise<Properties> {
  const protocol = `${sasl ? 'SASL_' : ''}${tls ? 'SSL' : 'PLAINTEXT'}`;
  return {
    'bootstrap.servers': brokers.join(','),
    ...(protocol !== 'PLAINTEXT' && { 'security.protocol': protocol }),
    ...(sasl && saslProperties(sasl)),
    ...(await tlsProperties(config, tls)),
  };
}

/** A source's connection, as a Java client of Kafka takes it. */
export async function kafkaClientProperties(config: Config, { kafka, eventHubs }: Source): Promise<Properties> {
  const properties = kafka ? await kafkaProperties(config, kafka) : eventHubsProperties(eventHubs);
  const { brokers } = config.connect;
  return brokers ? { ...properties, 'bootstrap.servers': brokers } : properties;
}
