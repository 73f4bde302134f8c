import type { Config } from '../config/config.js';
import { stateLocation, storageLocation } from './location.js';
import type { ObjectStore } from './object-store.js';
import type { StateStore } from './state-store.js';

export async function openObjectStore(config: Config): Promise<ObjectStore> {
  const location = storageLocation(config);
  switch (location.kind) {
    case 'folder':
      return new (await import('./folder.js')).FolderStore(location.path);
    case 'azure':
      return (await import('./azure-blob.js')).openAzureBlobStore(location.host, location.prefix, config.azure);
    case 's3':
      return new (await import('./s3.js')).S3Store(location.host, location.prefix, config.s3);
    default:
      return new (await import('./hdfs.js')).HdfsStore(location, config.hdfs);
  }
}

export async function openStateStore(config: Config, objects: () => Promise<ObjectStore>): Promise<StateStore> {
  const location = stateLocation(config);
  switch (location.kind) {
    case 'folder':
      return new (await import('./lmdb.js')).LmdbStore(location.path);
    case 'azure-table':
      return (await import('./azure-table.js')).openAzureTableStore(location.table, config.azure, objects);
    case 'redis':
      return new (await import('./redis.js')).RedisStore(location.url, config.consumerGroupPrefix);
  }
}
