import { ENGINES, type TextRow } from '../lake/readers.js';
import { startAzurite } from '../stack/azurite.js';
import { HOST } from '../stack/process.js';
import { startRedis } from '../stack/redis.js';
import { startS3 } from '../stack/s3.js';

interface Ports {
  state: number;
  objects: number;
}

/** The servers that hold state and objects, with room for several pipelines. */
export interface Stores {
  ports: Ports;
  /** The config of a new pipeline that reaches the servers through these ports. */
  settingsFor(name: string, through: Ports): object;
  /** Reads tables of a pipeline's lake without the product's code. */
  readLake(name: string, tables: string[]): Promise<TextRow[][]>;
  stop(): Promise<unknown>;
}

async function startRedisAndS3(): Promise<Stores> {
  const [redis, s3] = await Promise.all([startRedis(), startS3()]);
  const { bucket, region, credentials } = s3;
  const properties = {
    's3.endpoint': s3.endpoint,
    's3.region': region,
    's3.access-key-id': credentials.accessKeyId,
    's3.secret-access-key': credentials.secretAccessKey,
  };
  let databases = 0;
  return {
    ports: { state: redis.port, objects: s3.port },
    settingsFor: (name, { state, objects }) => ({
      storage: `s3://${bucket}/${name}`,
      s3: { endpoint: `http://${HOST}:${objects}`, region, ...credentials },
      state: `redis://${HOST}:${state}/${databases++}`,
    }),
    readLake: (name, tables) =>
      ENGINES.PyIceberg(
        tables.map((table) => ({ table: `s3://${bucket}/${name}/lake/${table}` })),
        { properties },
      ),
    stop: () => Promise.all([redis.stop(), s3.stop()]),
  };
}

async function startAzureStorage(): Promise<Stores> {
  const { ports, connectionString, stop } = await startAzurite();
  return {
    ports: { state: ports.table, objects: ports.blob },
    settingsFor: (name, { state, objects }) => ({
      storage: `azure://${name}`,
      azure: {
        connectionString: connectionString
          .replace(`:${ports.table}/`, `:${state}/`)
          .replace(`:${ports.blob}/`, `:${objects}/`),
      },
    }),
    readLake: (name, tables) =>
      ENGINES.DuckDB(
        tables.map((table) => ({ table: `az://${name}/lake/${table}` })),
        { setup: [`CREATE SECRET (TYPE azure, CONNECTION_STRING '${connectionString}')`] },
      ),
    stop,
  };
}

export function startStores() {
  return process.env.FANOUT_CRASH_STORES === 'azure' ? startAzureStorage() : startRedisAndS3();
}
