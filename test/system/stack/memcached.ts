import { userInfo } from 'node:os';
import { aptInstall } from './apt.js';
import { freePort, HOST, startProcess } from './process.js';

export async function installMemcached() {
  return (await aptInstall(['memcached'])).program('memcached');
}

export async function startMemcached() {
  const [program, port] = await Promise.all([installMemcached(), freePort()]);
  const args = [`--listen=${HOST}`, `--port=${port}`, '--udp-port=0', `--user=${userInfo().username}`];
  const { stop } = await startProcess(program, args, { ready: port });
  return { port, address: `${HOST}:${port}`, stop };
}
