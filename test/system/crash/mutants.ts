import { cp, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PROJECT = fileURLToPath(new URL('../../..', import.meta.url));

export interface Mutation {
  /** Under dist/. */
  file: string;
  find: RegExp;
  replacement: string;
}

export const WITHOUT_ROW_MEMORY_GUARD: Mutation = {
  file: 'shared/rows/order.js',
  find: /export function hasSeen\(.*\{/,
  replacement: '$& return false;',
};

export const WITHOUT_OFFSET_CHECK: Mutation = {
  file: 'functions/lake/changelog/ledger.js',
  find: /judge\(place\) \{/,
  replacement: "$& return 'new';",
};

/** Copies the built product into `folder` with one piece taken out, and gives the copy's command. */
export async function buildMutant(folder: string, { file, find, replacement }: Mutation) {
  for (const part of ['dist', 'package.json']) await cp(join(PROJECT, part), join(folder, part), { recursive: true });
  await symlink(join(PROJECT, 'node_modules'), join(folder, 'node_modules'));
  const path = join(folder, 'dist', file);
  const code = await readFile(path, 'utf8');
  if (!find.test(code)) throw new Error(`${file} no longer holds ${find}. Point the mutation at the guard again.`);
  await writeFile(path, code.replace(find, replacement));
  return join(folder, 'dist/cli/main.js');
}
