import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { aptInstall, librariesUnder } from './apt.js';
import { freePort, HOST, run, scratchFolder, startProcess, supervise } from './process.js';

export function installMariadb() {
  return aptInstall(['mariadb-server']);
}

/** With the row binlog on. `sql` runs as root, who needs no password, and gives rows separated by tabs. */
export async function startMariadb() {
  const [apt, port, scratch] = await Promise.all([installMariadb(), freePort(), scratchFolder('mariadb')]);
  const base = dirname(dirname(apt.find('usr/sbin/mariadbd')));
  const common = [
    '--no-defaults',
    `--basedir=${base}`,
    `--datadir=${join(scratch.path, 'data')}`,
    `--user=${userInfo().username}`,
    '--innodb-log-file-size=8M',
    '--innodb-flush-method=nosync',
    '--skip-name-resolve',
  ];
  const accounts = ['--auth-root-authentication-method=normal', '--skip-test-db'];
  await run(apt.find('usr/bin/mariadb-install-db'), [...common, ...accounts], { env: librariesUnder(apt.root) });
  const address = [`--bind-address=${HOST}`, `--port=${port}`, `--socket=${join(scratch.path, 'socket')}`];
  const binlog = ['--log-bin=binlog', '--binlog-format=ROW', '--server-id=1', '--character-set-server=utf8mb4'];
  const [mariadbd, client] = await Promise.all([apt.program('mariadbd'), apt.program('mariadb')]);
  const server = await supervise(scratch, () =>
    startProcess(mariadbd, [...common, ...address, ...binlog], { ready: /ready for connections/ }),
  );
  const connection = ['--no-defaults', `--host=${HOST}`, `--port=${port}`, '--user=root'];
  const sql = (input: string) =>
    run(client, [...connection, '--default-character-set=utf8mb4', '--batch', '--raw', '--skip-column-names'], {
      input,
    });
  return { ...server, port, sql };
}
