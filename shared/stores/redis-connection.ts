import { Redis } from 'ioredis';
import { classify, FanoutError } from '../errors.js';

const COMMAND_TIMEOUT_MS = 30_000;

/** A Redis client that fails a command soon when the server is away, and reconnects for the next. */
export class RedisConnection {
  private readonly client: Redis;
  private lastConnectionError: Error | undefined;

  constructor(
    url: string,
    private readonly subject: string,
  ) {
    this.client = new Redis(url, {
      lazyConnect: true,
      commandTimeout: COMMAND_TIMEOUT_MS,
      maxRetriesPerRequest: 1,
      retryStrategy: (attempts) => Math.min(attempts * 100, 1000),
      // A command whose reply was lost may have run. The caller decides what to do about that.
      autoResendUnfulfilledCommands: false,
    });
    this.client.on('error', (error: Error) => {
      this.lastConnectionError = error;
    });
    this.client.on('ready', () => {
      this.lastConnectionError = undefined;
    });
  }

  async run<T>(command: (client: Redis) => Promise<T>): Promise<T> {
    try {
      return await command(this.client);
    } catch (error) {
      const cause = this.lastConnectionError ?? (error as Error);
      const message = `${this.subject}: ${cause.message}`;
      if (/^(NOAUTH|WRONGPASS|NOPERM)/.test(cause.message)) throw new FanoutError('unauthorized', message, { cause });
      const classified = classify(cause, this.subject);
      throw classified.kind === 'unexpected' ? new FanoutError('unavailable', message, { cause }) : classified;
    }
  }

  close(): void {
    this.client.disconnect();
  }
}
