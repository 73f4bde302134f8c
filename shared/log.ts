import { redact } from './secrets.js';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

/** Coordinates and counts only: no row values. */
export type LogFields = Readonly<Record<string, string | number | bigint | boolean | null | undefined>>;

export type Logger = Readonly<Record<LogLevel, (message: string, fields?: LogFields) => void>>;

export interface LogEntry {
  readonly level: LogLevel;
  readonly message: string;
  readonly fields: LogFields;
}

/** A logger that takes secrets out of each entry before `write` sees it. */
export function createLogger(write: (entry: LogEntry) => void): Logger {
  const at =
    (level: LogLevel) =>
    (message: string, fields: LogFields = {}): void => {
      const safe = Object.entries(fields).map(([name, value]) => [
        name,
        typeof value === 'string' || typeof value === 'bigint' ? redact(String(value)) : value,
      ]);
      write({ level, message: redact(message), fields: Object.fromEntries(safe) });
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

export function formatJsonLine({ level, message, fields }: LogEntry): string {
  return JSON.stringify({ time: new Date().toISOString(), level, message, ...fields });
}
