// Fills the cache ahead of the system tests, with apt, Maven, pip and npm at work side by side.
import { installLocalModel } from '../../support/search-model.js';
import { installIcebergJava } from '../lake/java.js';
import { installForNextjs } from '../nextjs/site.js';
import { aptInstall, chromium } from './apt.js';
import { installAzurite } from './azurite.js';
import { installConnect } from './connect.js';
import { installHdfs } from './hdfs.js';
import { installKafka } from './kafka.js';
import { installMariadb } from './mariadb.js';
import { installMemcached } from './memcached.js';
import { installPostgres } from './postgres.js';
import { python } from './python.js';
import { installRedis } from './redis.js';
import { installSchemaRegistry } from './schema-registry.js';

const QUEUES = {
  apt: [installRedis, installMemcached, installPostgres, installMariadb, () => aptInstall(['kcat']), chromium],
  Maven: [
    installKafka,
    () => installConnect(['postgres', 'mariadb']),
    installHdfs,
    installSchemaRegistry,
    installIcebergJava,
    installLocalModel,
  ],
  pip: [python],
  npm: [installAzurite, installForNextjs],
};

await Promise.all(
  Object.entries(QUEUES).map(async ([client, queue]) => {
    const started = Date.now();
    for (const install of queue) {
      await install().catch((error: Error) => {
        console.error(error.message);
        process.exitCode = 1;
      });
    }
    console.log(`${client} finished after ${Math.round((Date.now() - started) / 1000)} s`);
  }),
);
