import { existsSync } from 'node:fs';
import { chown, cp, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { aptInstall, librariesUnder } from './apt.js';
import { freePort, HOST, run, scratchFolder, startProcess, supervise } from './process.js';

const NOBODY = 65_534;
const VERSIONS = 'usr/lib/postgresql';

export function installPostgres() {
  return aptInstall(['postgresql']);
}

/** PostgreSQL refuses to run as root, and another user may not see into root's cache: that one gets a copy. */
async function layOut(folder: string) {
  const apt = await installPostgres();
  const version = Math.max(...(await readdir(apt.find(VERSIONS))).map(Number));
  const bin = `${VERSIONS}/${version}/bin`;
  const psql = await apt.program(`${bin}/psql`);
  let root = existsSync(join(apt.root, bin, 'postgres')) ? apt.root : '/';
  if (process.getuid?.() !== 0) return { psql, bin: join(root, bin), options: { env: librariesUnder(root) } };
  if (root !== '/') {
    root = join(folder, 'root');
    await cp(apt.root, root, { recursive: true, verbatimSymlinks: true });
  }
  await chown(folder, NOBODY, NOBODY);
  return { psql, bin: join(root, bin), options: { env: librariesUnder(root), cwd: folder, uid: NOBODY, gid: NOBODY } };
}

/** With logical decoding on. `sql` runs as the superuser, who needs no password, and gives unaligned rows. */
export async function startPostgres() {
  const [port, scratch] = await Promise.all([freePort(), scratchFolder('postgres')]);
  const { psql, bin, options } = await layOut(scratch.path);
  const data = join(scratch.path, 'data');
  const user = 'postgres';
  const cluster = ['--username', user, '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync'];
  await run(join(bin, 'initdb'), ['--pgdata', data, ...cluster], options);
  const address = { listen_addresses: HOST, port, unix_socket_directories: '' };
  const settings = { ...address, wal_level: 'logical', track_commit_timestamp: 'on', fsync: 'off' };
  const args = ['-D', data, ...Object.entries(settings).flatMap((pair) => ['-c', pair.join('=')])];
  const server = await supervise(scratch, () =>
    startProcess(join(bin, 'postgres'), args, { ...options, ready: /ready to accept/, stopSignal: 'SIGQUIT' }),
  );
  const sql = (input: string, database = 'postgres') =>
    run(psql, ['-XqAt', '-v', 'ON_ERROR_STOP=1', '-h', HOST, '-p', `${port}`, '-U', user], {
      input,
      env: { PGDATABASE: database, PGCLIENTENCODING: 'UTF8', PGTZ: 'UTC' },
    });
  return { ...server, port, user, sql };
}
