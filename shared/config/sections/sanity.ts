import { z } from 'zod';
import { duration, oneOrMany, secret } from '../fields.js';

const sanity = z.strictObject({
  secret: oneOrMany(secret)
    .refine((secrets) => secrets.length > 0, "Give the webhook's secret.")
    .describe("The webhook's secret, or a list of the new and the old one while it changes."),
  queryLag: duration
    .prefault('3s')
    .describe("How long pages and builds wait after an event, since Sanity's queries can lag its webhooks."),
});

export const sanitySourceSettings = {
  sanity: sanity
    .optional()
    .describe("Sanity's webhooks, at /api/sanity/SOURCE. A table takes the document type in its topic, or its name."),
};
