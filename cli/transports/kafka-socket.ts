import net from 'node:net';
import tls from 'node:tls';
import type { ISocketFactoryArgs } from 'kafkajs';

const KEEP_ALIVE_MS = 60_000;
const SIZE_BYTES = 4;
/** A size beyond this is not Kafka's: the port speaks something else. */
const LARGEST_RESPONSE = 256 * 2 ** 20;

/**
 * Reads each response straight into one buffer of its size. kafkajs would gather 64 KB chunks and copy them together,
 * and the garbage of that makes the collector run twice as often.
 */
export function openSocket({ host, port, ssl, onConnect }: ISocketFactoryArgs): net.Socket {
  let response = Buffer.allocUnsafe(SIZE_BYTES);
  let filled = 0;

  function onBytes(count: number): boolean {
    filled += count;
    if (filled < response.length) return true;
    const size = SIZE_BYTES + response.readUInt32BE(0);
    if (size > LARGEST_RESPONSE) {
      socket.destroy(new Error('Closed connection, since the answer is not a Kafka response'));
      filled = 0;
    } else if (filled < size) {
      const header = response;
      response = Buffer.allocUnsafe(size);
      header.copy(response);
    } else {
      socket.emit('data', response);
      [response, filled] = [Buffer.allocUnsafe(SIZE_BYTES), 0];
    }
    return true;
  }

  const options = { host, port, onread: { buffer: () => response.subarray(filled), callback: onBytes } };
  const socket: net.Socket = ssl
    ? tls.connect({ ...options, servername: net.isIP(host) ? undefined : host, ...ssl }, onConnect)
    : net.connect(options, onConnect);
  return socket.setKeepAlive(true, KEEP_ALIVE_MS);
}
