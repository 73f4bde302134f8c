import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { freePort, HOST } from './process.js';

/** A TCP proxy to a loopback port, through which a test breaks a service without losing its data. */
export async function startProxy(target: number) {
  const sockets = new Set<Socket>();
  let isCut = false;
  let refusals = 0;
  let held: (() => void)[] | undefined;
  let onRequest: (() => void) | undefined;

  function gate() {
    return new PassThrough({
      transform(chunk, _, pass) {
        if (held) held.push(() => pass(null, chunk));
        else pass(null, chunk);
        onRequest?.();
      },
    });
  }

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: target, host: HOST, noDelay: true });
    const close = () => {
      client.destroy();
      upstream.destroy();
    };
    for (const socket of [client, upstream])
      sockets.add(socket.on('error', close).on('close', () => sockets.delete(socket)));
    if (isCut) {
      refusals++;
      close();
    } else client.pipe(gate()).pipe(upstream).pipe(client);
  });
  const port = await freePort();
  await once(server.listen(port, HOST), 'listening');

  function cut() {
    [isCut, refusals] = [true, 0];
    for (const socket of sockets) socket.destroy();
  }

  return {
    port,
    /** Drops every connection, replies in flight included, until `mend`. */
    cut,
    /** The connections turned away since the last `cut`. */
    refusals: () => refusals,
    /** Keeps requests waiting until `mend`. */
    hold() {
      held ??= [];
    },
    mend() {
      const waiting = held ?? [];
      [isCut, held] = [false, undefined];
      for (const pass of waiting) pass();
    },
    /** Calls `listener` whenever a client sends something, in place of the last listener. */
    onRequest(listener: (() => void) | undefined) {
      onRequest = listener;
    },
    async stop() {
      cut();
      await once(server.close(), 'close');
    },
  };
}

export type TcpProxy = Awaited<ReturnType<typeof startProxy>>;
