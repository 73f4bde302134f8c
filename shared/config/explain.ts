import { z } from 'zod';
import type { Report } from './fields.js';
import { configSchema } from './schema.js';
import { likelyMeant } from './spelling.js';

type Issue = z.core.$ZodIssue;
type JsonSchema = z.core.JSONSchema.BaseSchema;
type Path = readonly (string | number)[];

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list, such as [a, b]',
  object: 'a group of keys',
  record: 'a group of keys',
};

/** The schema that editors use to complete and check `fanout.yaml`. */
export function configJsonSchema(): JsonSchema {
  return z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
}

function keysAllowedAt(schema: unknown, [step, ...rest]: Path): string[] {
  if (typeof schema !== 'object' || schema === null) return [];
  const { anyOf, oneOf, properties = {}, additionalProperties, items } = schema as JsonSchema;
  const options = anyOf ?? oneOf;
  if (options) return options.flatMap((option) => keysAllowedAt(option, step === undefined ? [] : [step, ...rest]));
  if (step === undefined) return Object.keys(properties);
  return keysAllowedAt(Object.hasOwn(properties, step) ? properties[step] : (items ?? additionalProperties), rest);
}

/** Advice for a name that is not among the known ones. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return 'Remove it.';
  const meant = likelyMeant(name, known);
  return meant === undefined ? `Use one of: ${[...new Set(known)].join(', ')}.` : `Did you mean ${meant}?`;
}

function isWrongType(issue: Issue): issue is z.core.$ZodIssueInvalidType {
  return issue.code === 'invalid_type' && issue.path.length === 0;
}

function wrongType(input: unknown, expected: readonly string[]): string {
  const wanted = expected.map((type) => TYPE_NAMES[type] ?? type).join(', or ');
  if (input === undefined) return `This key is required. Add it, with ${wanted}.`;
  if (input === true && expected.includes('object')) return `Write ${wanted} here, or {} for the defaults.`;
  // YAML reads an unquoted {slug} as a group of keys.
  const unquoted = expected.includes('string') && input?.constructor === Object;
  return `Write ${wanted} here.${unquoted ? ' Put quotes around a value that starts with {.' : ''}`;
}

function messageOf(issue: Issue): string {
  if (!/^(Invalid|Too (small|big))/.test(issue.message)) return issue.message;
  switch (issue.code) {
    case 'invalid_type':
      return wrongType(issue.input, [issue.expected]);
    case 'invalid_value':
      return `Use one of: ${issue.values.join(', ')}.`;
    case 'invalid_key':
      return issue.issues.map(messageOf).join(' ');
    case 'too_small':
      if (issue.origin !== 'number') return 'This is empty or too short. Give it a value, or remove the key.';
      return `Use a number ${issue.inclusive ? 'of at least' : 'above'} ${issue.minimum}.`;
    case 'too_big':
      return `Use at most ${issue.maximum}${issue.origin === 'number' ? '' : ' characters or items'}.`;
    default:
      return issue.message;
  }
}

/** Reports a schema fault in words that say what to write. Values are never quoted: they may be secrets. */
export function explainIssue(issue: Issue, report: Report, prefix: Path = []): void {
  const path = [...prefix, ...(issue.path as Path)];
  if (issue.code === 'unrecognized_keys') {
    const known = keysAllowedAt(configJsonSchema(), path);
    for (const key of issue.keys) report([...path, key], `Unknown key. ${suggest(key, known)}`);
  } else if (issue.code === 'invalid_union' && issue.errors.length > 0) {
    const intended = issue.errors.find((option) => !option.some(isWrongType));
    const expected = issue.errors.flat().flatMap((inner) => (isWrongType(inner) ? inner.expected : []));
    if (!intended) report(path, wrongType(issue.input, expected));
    for (const inner of intended ?? []) explainIssue(inner, report, path);
  } else {
    report(path, messageOf(issue));
  }
}
