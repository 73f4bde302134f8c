import { fileURLToPath } from 'node:url';
import { run } from '../stack/process.js';
import { python } from '../stack/python.js';
import { installIcebergJava } from './java.js';

export const READ_SCRIPT = fileURLToPath(new URL('read.py', import.meta.url));

/** Values as text, as in the captures' expected files: bytes in hex, times with six digits, lists as lists. */
export type TextValue = string | null | TextValue[] | { [name: string]: TextValue };
export type TextRow = Record<string, TextValue>;

export interface Scan {
  /** A table's folder or URI. */
  table: string;
  /** Only the rows where a column equals a value, which lets the engine skip files by their bounds. */
  equal?: [column: string, value: string | number];
}

interface Options {
  /** For PyIceberg. With `uri`, tables are names in that REST catalog. */
  properties?: Record<string, string>;
  /** Statements for DuckDB to run first. */
  setup?: string[];
}

function withWhere({ table, equal }: Scan) {
  return { table, where: equal && `${equal[0]} = ${typeof equal[1] === 'number' ? equal[1] : `'${equal[1]}'`}` };
}

function pythonReader(engine: string) {
  return async (scans: Scan[], options: Options = {}): Promise<TextRow[][]> => {
    const input = JSON.stringify({ scans: scans.map(withWhere), ...options });
    return JSON.parse(
      await run(await python(), [READ_SCRIPT, engine], { input, env: { AWS_EC2_METADATA_DISABLED: 'true' } }),
    );
  };
}

async function withJava(steps: object[]): Promise<TextRow[][]> {
  return JSON.parse(await run('java', [...(await installIcebergJava()), 'Engine'], { input: JSON.stringify(steps) }));
}

/** Each reads many tables in one process, and gives all columns of each, the `_` ones included, in no set order. */
export const ENGINES = {
  PyIceberg: pythonReader('pyiceberg'),
  DuckDB: pythonReader('duckdb'),
  Java: (scans: Scan[]) => withJava(scans),
};

/** Rewrites the tables' files and expires their snapshots, as another engine's maintenance would. */
export async function compactWithJava(tables: string[]) {
  await withJava(tables.map((table) => ({ table, compact: true })));
}

export function withoutSystemColumns(rows: TextRow[]): TextRow[] {
  const isSource = ([name]: [string, unknown]) => name === '_id' || !name.startsWith('_');
  return rows.map((row) => Object.fromEntries(Object.entries(row).filter(isSource)));
}

/** The source columns of a table such as `<storage>/lake/products`. A mirror of one file comes in key order. */
export async function readWithPyIceberg(tableFolder: string, options?: Options) {
  const [rows] = await ENGINES.PyIceberg([{ table: tableFolder }], options);
  return withoutSystemColumns(rows!);
}
