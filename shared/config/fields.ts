import { z } from 'zod';
import { rememberSecret } from '../secrets.js';
import { templateProblem } from '../template.js';

const MS_PER_UNIT: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const DURATION = /^(\d+(?:\.\d+)?)\s*(ms|s|m|h|d)$/;
const DURATION_ADVICE = 'Write a number and a unit, such as 500ms, 10s, 2m, 1h or 7d.';

export const text = z.string().min(1);

/** Text such as `10s`, read as milliseconds. Give it a default with `.prefault('10s')`. */
export const duration = z
  .string(DURATION_ADVICE)
  .regex(DURATION, DURATION_ADVICE)
  .transform((written) => {
    const [, amount, unit = ''] = DURATION.exec(written) ?? [];
    return Number(amount) * (MS_PER_UNIT[unit] ?? 1);
  });

export const count = z.number().int().positive();

/** Text that is kept out of every log and message. */
export const secret = text.transform((value) => {
  rememberSecret(value);
  return value;
});

export const httpUrl = z.url({
  protocol: /^https?$/,
  error: 'Write a full address, starting with https:// or http://.',
});

/** A URL that is itself a credential, as build hooks are. */
export const secretUrl = httpUrl.pipe(secret);

/** Text with `{column}` placeholders. */
export const template = text.superRefine((value, context) => {
  const message = templateProblem(value);
  if (message) context.addIssue({ code: 'custom', message });
});

export const where = text.describe('A GROQ filter on the row, such as status == "published".');

/** Names become folders, function names and consumer groups. */
export const name = z
  .string()
  .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_.$ -]*$/u, 'Use letters, digits, _, - and . in a name.');

/** One value or a list of them, read as a list. */
export function oneOrMany<Item extends z.ZodType>(item: Item) {
  return z
    .union([z.array(item), item])
    .transform((value) => (Array.isArray(value) ? value : [value]) as z.output<Item>[]);
}

/** Settings by name, read as a map so that no name (`constructor`) finds something it should not. */
export function named<Item extends z.ZodType>(item: Item) {
  return z
    .record(name, item)
    .prefault({})
    .transform((record) => new Map(Object.entries(record) as [string, z.output<Item>][]));
}

/** Reports a fault that spans several keys. The message names the cause and the remedy. */
export type Report = (path: readonly (string | number)[], message: string) => void;
