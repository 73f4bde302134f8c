import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parseConfig } from '../../shared/config/load.js';
import { openObjectStore, openStateStore } from '../../shared/stores/open.js';
import { objectStoreConformance } from '../conformance/object-store.js';
import { stateStoreConformance } from '../conformance/state-store.js';
import { collect } from '../support/collect.js';
import { MemoryObjectStore } from '../support/memory-stores.js';
import { startAzurite } from './stack/azurite.js';
import { startHdfs } from './stack/hdfs.js';
import { freePort } from './stack/process.js';
import { startRedis } from './stack/redis.js';
import { startS3 } from './stack/s3.js';

const configOf = (settings: object) => parseConfig(JSON.stringify(settings), { env: {} });
const objectStore = async (settings: object) => openObjectStore(await configOf(settings));
const stateStore = async (settings: object, objects = new MemoryObjectStore()) =>
  openStateStore(await configOf(settings), async () => objects);

/** Starts a server for the tests of one `describe`. */
function using<Server extends { stop(): Promise<unknown> }>(start: () => Promise<Server>) {
  let server: Server;
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server?.stop());
  return () => server;
}

describe('Azurite', () => {
  const azurite = using(startAzurite);
  const settings = (prefix = '', connectionString = azurite().connectionString) => ({
    storage: `azure://lake/${prefix}`,
    azure: { connectionString },
  });
  const overflow = new MemoryObjectStore();

  objectStoreConformance('Blob Storage', (prefix) => objectStore(settings(prefix)));
  stateStoreConformance('Table Storage', () => stateStore(settings(), overflow));

  test('a value too large for an entity leaves no object behind once it is replaced', async () => {
    const objects = new MemoryObjectStore();
    const store = await stateStore(settings('large'), objects);
    await store.swap('s', [{ key: 'k', expected: undefined, value: randomBytes(1_500_000).toString('hex') }]);
    expect(objects.objects.size).toBe(1);
    await store.swap('s', [{ key: 'k', expected: (await store.get('s', ['k']))[0]?.version, value: 'small' }]);
    expect(objects.objects.size).toBe(0);
  });

  test("a wrong account key is the set-up's fault, not a missing object", async () => {
    const wrong = azurite().connectionString.replace(azurite().key, randomBytes(64).toString('base64'));
    await expect((await objectStore(settings('', wrong))).get('a')).rejects.toMatchObject({ kind: 'unauthorized' });
    await expect(stateStore(settings('', wrong))).rejects.toMatchObject({ kind: 'unauthorized' });
  });

  test("a real account's paths are the ones Spark and DuckDB resolve", async () => {
    // Only names are made here; nothing is sent.
    const connectionString = `DefaultEndpointsProtocol=https;AccountName=shop;AccountKey=${azurite().key};EndpointSuffix=core.windows.net`;
    const store = await objectStore(settings('cdc', connectionString));
    expect(store.uri('lake/a')).toBe('abfss://lake@shop.dfs.core.windows.net/cdc/lake/a');
    expect(store.pathOf('wasbs://lake@shop.blob.core.windows.net/cdc/lake/a')).toBe('lake/a');
    expect(store.pathOf('abfss://lake@other.dfs.core.windows.net/cdc/lake/a')).toBeUndefined();
  });
});

describe('S3', () => {
  const s3 = using(startS3);
  function open(location: string, endpoint = s3().endpoint) {
    const { accessKeyId, secretAccessKey } = s3().credentials;
    return objectStore({ storage: `s3://${location}`, s3: { endpoint, accessKeyId, secretAccessKey } });
  }

  objectStoreConformance('S3', (prefix) => open(`${s3().bucket}/${prefix}`));

  test('a missing bucket does not pass for an empty one', async () => {
    const store = await open('no-such-bucket');
    await expect(store.get('a')).rejects.toMatchObject({ kind: 'not-found' });
    await expect(collect(store.list(''))).rejects.toMatchObject({ kind: 'not-found' });
  });

  test('a server that is down is a transient failure', async () => {
    const store = await open(s3().bucket, `http://127.0.0.1:${await freePort()}`);
    await expect(store.create('a', Buffer.of())).rejects.toMatchObject({ kind: 'unavailable' });
  });
});

describe('HDFS', () => {
  const hdfs = using(startHdfs);
  const open = (prefix: string, user = hdfs().user) =>
    objectStore({
      storage: `webhdfs://127.0.0.1:${hdfs().port}/${prefix}`,
      hdfs: { user, fileSystem: hdfs().fileSystem },
    });

  objectStoreConformance('HDFS', open);

  test("a user who may not write is the set-up's fault", async () => {
    await expect((await open('locked', 'visitor')).put('a', Buffer.of())).rejects.toMatchObject({
      kind: 'unauthorized',
    });
  });
});

describe('Redis', () => {
  const redis = using(() => startRedis({ durable: true }));

  stateStoreConformance('Redis', () => stateStore({ state: redis().url }));

  test('an outage is transient, and the same store works again afterwards', async () => {
    const store = await stateStore({ state: redis().url });
    await store.swap('s', [{ key: 'k', expected: undefined, value: 'kept' }]);
    await redis().halt();
    await expect(store.get('s', ['k'])).rejects.toMatchObject({ fault: 'transient' });
    await redis().restart();
    await expect.poll(() => store.get('s', ['k']), { timeout: 30_000 }).toMatchObject([{ value: 'kept' }]);
    await store.close();
  });

  test("a wrong password is the set-up's fault, and is not repeated in the error", async () => {
    const store = await stateStore({ state: redis().url.replace('//', '//app:hunter2-secret@') });
    const error = await store.get('s', ['k']).catch((thrown) => thrown);
    await store.close();
    expect(error).toMatchObject({ kind: 'unauthorized' });
    expect(error.message).not.toContain('hunter2');
  });
});
