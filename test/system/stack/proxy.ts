import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort, HOST } from './process.js';

/** A TCP proxy to a loopback port. `cut` resets its connections, replies in flight included, until `mend`. */
export async function startProxy(target: number) {
  const sockets = new Set<Socket>();
  let isCut = false;
  const server = createServer({ noDelay: true }, (client) => {
    if (isCut) return void client.on('error', () => {}).resetAndDestroy();
    const upstream = connect({ port: target, host: HOST, noDelay: true });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
      from.pipe(to);
    }
  });
  const port = await freePort();
  await once(server.listen(port, HOST), 'listening');
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  return {
    port,
    cut,
    mend() {
      isCut = false;
    },
    async stop() {
      cut();
      await once(server.close(), 'close');
    },
  };
}
