import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.js';
import { run } from './process.js';

/** A folder whose `node_modules` holds these packages (`name@version`): tools too heavy for the lock file. */
export function npmPackages(name: string, packages: string[]) {
  return cached(`npm-${name}`, packages, async (cwd) => {
    await writeFile(join(cwd, 'package.json'), '{ "private": true }\n');
    await run('npm', ['install', '--prefix', cwd, '--ignore-scripts', '--no-audit', '--no-fund', ...packages], { cwd });
  });
}
