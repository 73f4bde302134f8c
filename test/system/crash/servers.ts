import { startConnect } from '../stack/connect.js';
import { startKafka } from '../stack/kafka.js';
import { startPostgres } from '../stack/postgres.js';
import { startRedis } from '../stack/redis.js';
import { startS3 } from '../stack/s3.js';

// A killed worker leaves its group after this long, and only then can its successor take the connector.
const QUICK_FAILOVER = { 'session.timeout.ms': 6000, 'heartbeat.interval.ms': 1000 };

export async function startServers() {
  const [kafka, postgres, redis, s3] = await Promise.all([startKafka(), startPostgres(), startRedis(), startS3()]);
  const connect = await startConnect(kafka, { connectors: ['postgres'], properties: QUICK_FAILOVER });
  let redisDatabases = 0;
  return {
    kafka,
    postgres,
    redis,
    s3,
    connect,
    takeRedisDatabase: () => redisDatabases++,
    stop: () => Promise.all([connect, kafka, postgres, redis, s3].map((server) => server.stop())),
  };
}

export type Servers = Awaited<ReturnType<typeof startServers>>;
