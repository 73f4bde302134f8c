import { z } from 'zod';
import { duration, oneOrMany, secret, text } from '../fields.js';

const PEM = 'PEM text, or the path of a PEM file.';
const BROKER = /^[^\s/:,]+:\d{1,5}$/;

function atLeastASecond(fallback: string) {
  return duration.refine((milliseconds) => milliseconds >= 1000, 'Give at least 1s.').prefault(fallback);
}

const kafka = z.strictObject({
  brokers: oneOrMany(text)
    .transform((lists) => lists.flatMap((list) => list.split(',').map((broker) => broker.trim())))
    .refine(
      (brokers) => brokers.length > 0 && brokers.every((broker) => BROKER.test(broker)),
      'Write each broker as host:port, such as localhost:9092, with no scheme in front.',
    )
    .describe('host:port, as a list or separated by commas.'),
  tls: z
    .union([
      z.boolean(),
      z.strictObject({
        ca: text.optional().describe(`The authority that signed the brokers' certificates. ${PEM}`),
        cert: text.optional().describe(`The client's certificate. ${PEM}`),
        key: secret.optional().describe(`The client's key. ${PEM}`),
      }),
    ])
    .default(false)
    .describe('true, or the certificates to use.'),
  sasl: z
    .strictObject({
      mechanism: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']).default('plain').describe('How to sign in.'),
      username: text.describe("For Event Hubs' Kafka endpoint, $ConnectionString."),
      password: secret.describe("For Event Hubs' Kafka endpoint, the connection string."),
    })
    .optional()
    .describe('Signs in with a name and a password.'),
  sessionTimeout: atLeastASecond('30s').describe(
    'How long the broker waits for a silent `fanout run` before it gives its partitions to another.',
  ),
});

const eventHubs = z
  .strictObject({
    connectionString: secret.optional().describe("The namespace's connection string, or one hub's."),
    namespace: text.optional().describe('NAME.servicebus.windows.net, to sign in with a managed identity.'),
    checkpoints: text
      .default('azure-webjobs-eventhub')
      .describe("The blob container for the checkpoints of `fanout run`. The default is the Functions host's."),
  })
  .refine((hubs) => !hubs.connectionString !== !hubs.namespace, 'Give either connectionString or namespace.');

const redis = z.strictObject({
  url: text
    .regex(/^rediss?:\/\/./, 'Write redis://host:port, or rediss://host:port for TLS.')
    .describe('redis://[user:password@]host:port, or rediss:// for TLS.'),
  sessionTimeout: atLeastASecond('15s').describe(
    'How long a `fanout run` may be silent before another takes over the stream and its unacknowledged entries.',
  ),
});

export const transportSettings = {
  kafka: kafka.optional().describe("A Kafka cluster, or Event Hubs' Kafka endpoint."),
  eventHubs: eventHubs.optional().describe('An Event Hubs namespace, over AMQP.'),
  redis: redis.optional().describe('A Redis server whose streams Debezium Server writes. Only for `fanout run`.'),
};
