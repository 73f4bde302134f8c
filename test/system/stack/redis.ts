import { aptInstall } from './apt.js';
import { freePort, HOST, scratchFolder, startProcess, supervise } from './process.js';

export async function installRedis() {
  return (await aptInstall(['redis-server'])).program('redis-server');
}

/** With `durable`, every acknowledged write outlives `halt`. */
export async function startRedis({ durable = false, args = [] as string[] } = {}) {
  const [program, port, scratch] = await Promise.all([installRedis(), freePort(), scratchFolder('redis')]);
  const address = ['--bind', HOST, '--port', String(port)];
  const storage = ['--dir', scratch.path, '--save', '', '--appendonly', durable ? 'yes' : 'no'];
  const server = await supervise(scratch, () =>
    startProcess(program, [...address, ...storage, ...args], { ready: /Ready to accept connections/ }),
  );
  return { ...server, port, url: `redis://${HOST}:${port}` };
}
