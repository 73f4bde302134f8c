import { randomUUID } from 'node:crypto';
import type { Versioned } from './state-store.js';

export const VERSION_LENGTH = 36;

/** For stores without versions of their own: a random one goes in front of the value, so none comes twice. */
export function withNewVersion(value: string): string {
  return randomUUID() + value;
}

export function splitVersion(stored: string): Versioned {
  return { version: stored.slice(0, VERSION_LENGTH), value: stored.slice(VERSION_LENGTH) };
}
