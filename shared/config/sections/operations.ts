import { z } from 'zod';
import { secret, text } from '../fields.js';

export const operationsSettings = {
  http: z
    .strictObject({
      adminKey: secret.optional().describe('Opens every route. Without it the admin routes are closed.'),
      key: secret.optional().describe('Opens the read-only routes: search and status.'),
      host: text.default('127.0.0.1').describe('Where `fanout run` and `fanout serve` listen.'),
      port: z.number().int().min(0).max(65535).optional(),
    })
    .prefault({}),
};
