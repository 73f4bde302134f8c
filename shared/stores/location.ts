import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Config, resolvePath } from '../config/config.js';
import { FanoutError } from '../errors.js';

type Folder = { readonly kind: 'folder'; readonly path: string };

export type StorageLocation =
  | Folder
  /** `host` is the container, bucket or name node. `prefix` is empty or ends in a slash. */
  | { readonly kind: 'azure' | 's3' | 'webhdfs' | 'swebhdfs'; readonly host: string; readonly prefix: string };

export type StateLocation =
  Folder | { readonly kind: 'azure-table'; readonly table: string } | { readonly kind: 'redis'; readonly url: string };

function folderAt(config: Config, written: string): Folder {
  return {
    kind: 'folder',
    path: written.startsWith('file://') ? fileURLToPath(written) : resolvePath(config, written),
  };
}

export function storageLocation(config: Config): StorageLocation {
  const [, kind, host = '', path = ''] = /^(azure|s3|s?webhdfs):\/\/([^/]+)(.*)$/.exec(config.storage) ?? [];
  if (!kind) return folderAt(config, config.storage);
  const prefix = path.split('/').flatMap((part) => (part ? `${part}/` : []));
  return { kind: kind as 'azure' | 's3' | 'webhdfs' | 'swebhdfs', host, prefix: prefix.join('') };
}

/** State belongs with its storage: pointing at a new, empty one must not find rows remembered for the old. */
function fingerprintOf(storage: StorageLocation): string {
  return createHash('sha256').update(Object.values(storage).join('\n')).digest('hex').slice(0, 12);
}

function embeddedFolder(config: Config, name: string): string {
  const storage = storageLocation(config);
  return join(
    storage.kind === 'folder' ? storage.path : resolvePath(config, `.fanout/${fingerprintOf(storage)}`),
    name,
  );
}

export function stateLocation(config: Config): StateLocation {
  const { state } = config;
  if (state?.startsWith('azure-table://')) return { kind: 'azure-table', table: state.slice('azure-table://'.length) };
  if (state && /^rediss?:\/\//.test(state)) return { kind: 'redis', url: state };
  if (state) return folderAt(config, state);
  const storage = storageLocation(config);
  if (storage.kind === 'azure') return { kind: 'azure-table', table: `fanout${fingerprintOf(storage)}` };
  return { kind: 'folder', path: embeddedFolder(config, 'state') };
}

/** True in a deployed function app, and false under `func start`, which sets neither. */
export function runsOnAzure(): boolean {
  return Boolean(process.env.WEBSITE_INSTANCE_ID || process.env.WEBSITE_SITE_NAME);
}

function embeddedOnAzure(what: string, remedy: string): FanoutError {
  const cause = `${what} is on the local disk, which instances on Azure do not share and lose when they scale in.`;
  return new FanoutError('config', cause, { remedy });
}

/** Where embedded data of that name goes. */
export function localFolder(config: Config, name: string): string {
  if (runsOnAzure()) throw embeddedOnAzure(`The ${name} folder`, 'Configure a service in its place.');
  return embeddedFolder(config, name);
}

export function assertNotEmbeddedOnAzure(config: Config): void {
  if (runsOnAzure()) assertNotEmbedded(config);
}

export function assertNotEmbedded(config: Config): void {
  if (storageLocation(config).kind === 'folder') {
    throw embeddedOnAzure('The storage', 'Set storage: to azure://container/prefix.');
  }
  if (stateLocation(config).kind === 'folder') {
    throw embeddedOnAzure('The state', 'Set state: to azure-table://TABLE or a redis:// address.');
  }
  if (!config.weaviate && [...config.tables.values()].some((table) => table.search)) {
    throw embeddedOnAzure('The search index', 'Add weaviate: with the url of a server.');
  }
}
