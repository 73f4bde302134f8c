import { readFile } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { classify, FanoutError } from '../../shared/errors.js';

type Parameters = Readonly<Record<string, unknown>>;

const SCHEMA = 'https://schema.management.azure.com/schemas/2019-04-01/deploymentParameters.json#';
const parameterFile = z.object({ parameters: z.record(z.string(), z.object({ value: z.unknown() })) });

export function formatParameterFile(values: Parameters): string {
  const parameters = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { value }]));
  return `${JSON.stringify({ $schema: SCHEMA, contentVersion: '1.0.0.0', parameters }, null, 2)}\n`;
}

export async function readParameterFile(file: string): Promise<Parameters> {
  const remedy = `Write it with \`fanout infra --out ${file}\`.`;
  const bytes = await readFile(file).catch((cause: unknown) => {
    throw new FanoutError('not-found', `Cannot read ${file}: ${classify(cause).message}`, { remedy, cause });
  });
  try {
    // The decoder drops the byte order mark that some editors add.
    const { parameters } = parameterFile.parse(JSON.parse(new TextDecoder().decode(bytes)));
    return Object.fromEntries(Object.entries(parameters).map(([name, { value }]) => [name, value]));
  } catch {
    throw new FanoutError('misconfigured', `${file} is not a deployment parameter file.`, { remedy });
  }
}

function isGroup(value: unknown): value is Parameters {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function listDrift(path: string, found: readonly unknown[], wanted: readonly unknown[]): string[] {
  const onlyIn = (list: readonly unknown[], other: readonly unknown[]): string[] =>
    list.filter((item) => !other.some((it) => isDeepStrictEqual(it, item))).map((item) => JSON.stringify(item));
  return [
    ...onlyIn(wanted, found).map((item) => `${path} lacks ${item}`),
    ...onlyIn(found, wanted).map((item) => `${path} should not have ${item}`),
  ];
}

/** Where a file's parameters differ from those wanted. A single value in the file is never quoted: it may be a secret. */
export function driftBetween(found: unknown, wanted: unknown, path = ''): string[] {
  if (Array.isArray(found) && Array.isArray(wanted)) return listDrift(path, found, wanted);
  if (isGroup(found) && isGroup(wanted)) {
    const names = new Set([...Object.keys(wanted), ...Object.keys(found)]);
    return [...names].flatMap((name) => driftBetween(found[name], wanted[name], path ? `${path}.${name}` : name));
  }
  if (found === wanted) return [];
  return [wanted === undefined ? `${path} should not be there` : `${path} should be ${JSON.stringify(wanted)}`];
}
