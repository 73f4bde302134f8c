import { z } from 'zod';
import { duration, oneOrMany, secret, text } from '../fields.js';

const kafka = z.strictObject({
  brokers: oneOrMany(text)
    .transform((lists) => lists.flatMap((list) => list.split(',').map((broker) => broker.trim())))
    .describe('host:port, as a list or separated by commas.'),
  tls: z
    .union([
      z.boolean(),
      z.strictObject({
        ca: text.optional().describe('PEM text, or the path of a PEM file.'),
        cert: text.optional().describe('PEM text, or the path of a PEM file.'),
        key: secret.optional().describe('PEM text, or the path of a PEM file.'),
      }),
    ])
    .default(false)
    .describe('true, or the certificates to use.'),
  sessionTimeout: duration
    .prefault('30s')
    .describe('How long the broker waits for a silent `fanout run` before it gives its partitions to another.'),
  sasl: z
    .strictObject({
      mechanism: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']).default('plain'),
      username: text,
      password: secret,
    })
    .optional(),
});

const eventHubs = z.strictObject({
  connectionString: secret.optional(),
  namespace: text.optional().describe('NAME.servicebus.windows.net, to sign in with a managed identity.'),
});

const redis = z.strictObject({ url: text.describe('redis://host:port, or rediss:// for TLS.') });

export const transportSettings = {
  kafka: kafka.optional(),
  eventHubs: eventHubs.optional(),
  redis: redis.optional(),
};
