import { z } from 'zod';
import { secret } from '../fields.js';

export const sanitySourceSettings = {
  sanity: z.strictObject({ secret }).optional(),
};
