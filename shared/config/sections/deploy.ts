import { z } from 'zod';
import { count, duration, oneOrMany, text } from '../fields.js';

const eventHubs = z.strictObject({
  sku: z.enum(['Standard', 'Premium']).default('Standard').describe('Standard holds 10 hubs, for up to 7 days.'),
  capacity: count.max(40).default(1).describe('Throughput units, or processing units on Premium.'),
  partitions: count.max(100).default(4).describe('Of each hub. On Standard it cannot be changed later.'),
  retention: duration.prefault('7d').describe('How long a sink can be down before it misses changes.'),
});

export const deploySettings = {
  deploy: z
    .strictObject({
      name: z
        .string()
        .regex(/^[a-z][a-z0-9]{2,15}$/, 'Use 3 to 16 small letters and digits, starting with a letter.')
        .default('fanout')
        .describe('Starts the name of every Azure resource.'),
      settings: z
        .record(
          z.string().regex(/^[A-Za-z_][\w.]*$/, 'Use letters, digits, _ and . in the name of a setting.'),
          z.union([text, z.number(), z.boolean()]),
        )
        .default({})
        .describe('App settings with plain values. Any other variable that the config needs comes from Key Vault.'),
      secrets: oneOrMany(z.string().regex(/^[A-Za-z_]\w*$/, 'Give the name of a variable, such as OPENAI_API_KEY.'))
        .default([])
        .describe('More variables to take from Key Vault: those with a default, and those that an SDK reads.'),
      eventHubs: eventHubs.prefault({}).describe('The namespace made for a source that reads EVENT_HUBS_NAMESPACE.'),
      instanceMemoryMB: z.literal([512, 2048, 4096]).default(2048).describe('The memory of each instance.'),
      maximumInstances: count.max(1000).default(40).describe('How far the app scales out.'),
      alwaysReady: oneOrMany(text)
        .default([])
        .describe('Functions that keep one instance running, such as pages-products.'),
      subnetId: text.optional().describe("A subnet's resource id, for reaching a private broker, index or site."),
      alertEmails: oneOrMany(z.email('Write an email address.'))
        .default([])
        .describe('Who is told when an alert fires.'),
      lagAlert: duration.prefault('5m').describe('How far a sink may stay behind its source before an alert fires.'),
    })
    .prefault({})
    .describe('What `fanout infra` passes to the Bicep templates.'),
};
