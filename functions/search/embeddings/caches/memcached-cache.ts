import { connect } from 'node:net';
import { classify, FanoutError } from '../../../../shared/errors.js';
import { vectorFromBytes, vectorToBytes } from '../../indexes/vector-bytes.js';
import type { VectorCache } from './vector-cache.js';

const SUBJECT = 'The Memcached embedding cache';
const DEFAULT_PORT = 11211;
const TIMEOUT_MS = 5000;
const LAST_LINE = /(^|\n)VERSION [^\n]*\n$/;

/** Memcached's text protocol. Values are base64, so that a reply can be read as lines. */
export class MemcachedCache implements VectorCache {
  private readonly url: URL;

  constructor(url: string) {
    this.url = new URL(url);
  }

  async get(keys: readonly string[]): Promise<(Float32Array | undefined)[]> {
    const reply = await this.exchange(keys.map((key) => `get ${key}`));
    const values = new Map([...reply.matchAll(/^VALUE (\S+) .*\r\n(.*)/gm)].map(([, key, value]) => [key, value]));
    return keys.map((key) => {
      const value = values.get(key);
      return value ? vectorFromBytes(Buffer.from(value, 'base64')) : undefined;
    });
  }

  async set(entries: ReadonlyMap<string, Float32Array>): Promise<void> {
    await this.exchange(
      [...entries].flatMap(([key, vector]) => {
        const value = vectorToBytes(vector).toString('base64');
        return [`set ${key} 0 0 ${value.length}`, value];
      }),
    );
  }

  /** Sends all lines at once on a new connection. The answer to `version` marks the end of the reply. */
  private async exchange(lines: readonly string[]): Promise<string> {
    if (lines.length === 0) return '';
    const host = this.url.hostname.replace(/^\[|\]$/g, '');
    const socket = connect({
      host,
      port: Number(this.url.port || DEFAULT_PORT),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    let [reply, tail] = ['', ''];
    try {
      socket.setEncoding('latin1').write(`${lines.join('\r\n')}\r\nversion\r\n`);
      for await (const chunk of socket) {
        reply += chunk;
        tail = (tail + chunk).slice(-200);
        if (LAST_LINE.test(tail)) break;
      }
    } catch (error) {
      throw classify(error, SUBJECT);
    }
    const problem = LAST_LINE.test(tail) ? /^(\w+_ERROR .*|ERROR)$/m.exec(reply)?.[0] : 'the connection closed';
    if (problem) throw new FanoutError('unavailable', `${SUBJECT}: ${problem}.`);
    return reply;
  }
}
