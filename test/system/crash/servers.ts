import { startConnect } from '../stack/connect.js';
import { startKafka } from '../stack/kafka.js';
import { startPostgres } from '../stack/postgres.js';
import { startStores } from './stores.js';

// A killed worker leaves its group after this long, and only then can its successor take the connector.
const QUICK_FAILOVER = { 'session.timeout.ms': 6000, 'heartbeat.interval.ms': 1000 };

export async function startServers() {
  const [kafka, postgres, stores] = await Promise.all([startKafka(), startPostgres(), startStores()]);
  const connect = await startConnect(kafka, { connectors: ['postgres'], properties: QUICK_FAILOVER });
  const servers = { connect, kafka, postgres, stores };
  return { ...servers, stop: () => Promise.all(Object.values(servers).map((server) => server.stop())) };
}

export type Servers = Awaited<ReturnType<typeof startServers>>;
