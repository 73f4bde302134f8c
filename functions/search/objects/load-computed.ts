import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { type Config, resolvePath } from '../../../shared/config/config.js';
import { FanoutError } from '../../../shared/errors.js';
import type { Column, ColumnType } from '../../../shared/values/column-type.js';
import { newRow, type Row, type Value } from '../../../shared/values/value.js';
import type { ComputedTypes } from '../computed.js';

const listOf = (kind: 'string' | 'int' | 'double'): ColumnType => ({ kind: 'list', element: { kind } });

const TYPES: Record<keyof ComputedTypes, readonly [ColumnType, z.ZodType<Value>]> = {
  text: [{ kind: 'string' }, z.string()],
  int: [{ kind: 'int' }, z.int()],
  number: [{ kind: 'double' }, z.number()],
  boolean: [{ kind: 'boolean' }, z.boolean()],
  date: [{ kind: 'timestamptz' }, z.union([z.date().transform((date) => date.toISOString()), z.iso.datetime()])],
  'text[]': [listOf('string'), z.array(z.string())],
  'int[]': [listOf('int'), z.array(z.int())],
  'number[]': [listOf('double'), z.array(z.number())],
};

const moduleSchema = z.object({
  default: z.object({
    columns: z.array(z.string()),
    properties: z.record(
      z.string(),
      z.object({
        type: z.enum(Object.keys(TYPES) as (keyof ComputedTypes)[]),
        compute: z.custom<(row: Row) => unknown>((value) => typeof value === 'function', 'Expected a function'),
      }),
    ),
  }),
});

/** A user's module, checked. */
export interface Computation {
  readonly reads: readonly string[];
  readonly gives: readonly Column[];
  /** Throws the record's fault when a function does, or gives something of another type. */
  run(row: Row): Row;
}

async function importModule(config: Config, path: string): Promise<z.output<typeof moduleSchema>['default']> {
  const loaded = await import(pathToFileURL(resolvePath(config, path)).href).catch((cause: Error) => {
    throw new FanoutError('config', `Cannot load the computed properties in ${path}: ${cause.message}`, {
      remedy: 'Check the path. A .ts file needs Node 22.18 or newer; on older ones, compile it or use .mjs.',
    });
  });
  const { data, error } = moduleSchema.safeParse({ default: loaded.default });
  if (data) return data.default;
  const problems = error.issues.map((issue) => `${issue.path.join('.')}: ${issue.message}`).join('; ');
  throw new FanoutError('config', `${path} is no module of computed properties. ${problems}.`, {
    remedy: 'Export { columns: [...], properties: { name: { type, compute(row) } } } as its default.',
  });
}

export async function loadComputed(config: Config, path: string): Promise<Computation> {
  const { columns, properties } = await importModule(config, path);
  const entries = Object.entries(properties);
  const remedy = `Correct the row or ${path}, then run \`fanout dlq replay\`.`;
  return {
    reads: columns,
    gives: entries.map(([name, { type }]) => ({ name, type: TYPES[type][0] })),
    run(row) {
      const [input, output] = [newRow(), newRow()];
      for (const column of columns) input[column] = row[column] ?? null;
      for (const [name, { type, compute }] of entries) {
        let result: z.ZodSafeParseResult<Value | undefined>;
        try {
          result = TYPES[type][1].nullish().safeParse(compute(input));
        } catch (cause) {
          // The message stays out, since it may quote the row.
          const thrown = cause instanceof Error ? cause.name : typeof cause;
          throw new FanoutError('invalid-value', `The computed property ${name} threw a ${thrown}.`, { remedy });
        }
        if (result.error)
          throw new FanoutError('invalid-value', `The computed property ${name} is no ${type}.`, { remedy });
        output[name] = result.data ?? null;
      }
      return output;
    },
  };
}
