import { join } from 'node:path';
import { cached } from './cache.js';
import { run } from './process.js';

const DUCKDB = ['', '-extension-avro', '-extension-iceberg', '-extension-httpfs', '-extension-azure'];

const PACKAGES = [
  'pyiceberg[pyarrow]==0.12.0',
  ...DUCKDB.map((suffix) => `duckdb${suffix}==1.5.5`),
  // DuckDB needs it for time stamps with a zone.
  'pytz==2025.2',
  'moto[server]==5.2.7',
  'tree-sitter==0.25.2',
  'tree-sitter-bicep==1.1.0',
];

/** The interpreter of a virtual environment that holds these pinned packages. */
export async function pipPackages(name: string, packages: string[]) {
  const folder = await cached(`python-${name}`, packages, async (venv) => {
    await run('python3', ['-m', 'venv', venv]);
    const flags = ['--quiet', '--no-compile', '--disable-pip-version-check'];
    await run(join(venv, 'bin/python'), ['-m', 'pip', 'install', ...flags, ...packages]);
  });
  return join(folder, 'bin/python');
}

/** The path of a Python that has PyIceberg, DuckDB with its extensions, moto and a Bicep parser. */
export function python() {
  return pipPackages('tools', PACKAGES);
}
