import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parseConfig } from '../../shared/config/load.js';
import { Context } from '../../shared/context.js';
import { createLogger, type LogEntry } from '../../shared/log.js';
import type { ObjectStore } from '../../shared/stores/object-store.js';
import type { StateStore } from '../../shared/stores/state-store.js';
import { MemoryObjectStore, MemoryStateStore } from './memory-stores.js';

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'fanout-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

interface Options {
  objects?: ObjectStore;
  state?: StateStore;
  directory?: string;
  env?: Record<string, string>;
}

/** One instance of the app. Pass another's stores to get a second instance, or the same one after a restart. */
export async function testContext(yaml: string, options: Options = {}) {
  const { objects = new MemoryObjectStore(), state = new MemoryStateStore(), directory = scratchFolder() } = options;
  const config = await parseConfig(yaml, { file: join(directory, 'fanout.yaml'), env: options.env ?? {} });
  const logs: LogEntry[] = [];
  const log = createLogger((entry) => logs.push(entry));
  const context = new Context(config, log, { objects: async () => objects, state: async () => state });
  onTestFinished(() => context.close());
  return { context, config, objects, state, directory, logs };
}
