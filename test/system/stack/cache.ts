import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

export const CACHE = resolve(process.env.FANOUT_TEST_CACHE || join(homedir(), '.cache', 'cdc-fanout-tests'));

/** Runs `work` in one process at a time. The kernel frees the lock of a process that dies. */
export async function withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  await mkdir(join(CACHE, 'locks'), { recursive: true });
  const holder = spawn('flock', [join(CACHE, 'locks', name), 'sh', '-c', 'echo locked; read -r _']);
  try {
    await new Promise((locked, failed) => {
      holder.stdout.once('data', locked);
      holder.once('error', failed).once('exit', () => failed(new Error(`Could not lock ${name} in ${CACHE}.`)));
    });
    return await work();
  } finally {
    holder.stdin.end();
    if (holder.pid && holder.exitCode === null) await once(holder, 'exit');
  }
}

/** A folder of the cache that `fill` fills once. Another `recipe` gives another folder; a broken fill is done again. */
export async function cached(name: string, recipe: unknown, fill: (folder: string) => Promise<unknown>) {
  const id = `${name}-${createHash('sha256').update(JSON.stringify(recipe)).digest('hex').slice(0, 10)}`;
  const folder = join(CACHE, id);
  const marker = join(folder, '.complete');
  if (existsSync(marker)) return folder;
  await withLock(id, async () => {
    if (existsSync(marker)) return;
    await rm(folder, { recursive: true, force: true });
    await mkdir(folder);
    await fill(folder);
    await writeFile(marker, '');
  });
  return folder;
}
