import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { everyType } from './lake/every-type.js';
import { ICEBERG_VERSION } from './lake/java.js';
import { READ_SCRIPT, type TextRow, withWhere } from './lake/readers.js';
import { asInDatabase, comparable, openTable } from './lake/tables.js';
import { mavenFolder } from './stack/java.js';
import { HOST, run, scratchFolder } from './stack/process.js';
import { pipPackages } from './stack/python.js';

// Spark is half a gigabyte, so this runs only with FANOUT_SPARK=1.
test.runIf(process.env.FANOUT_SPARK)(
  'Spark reads every type after evolution and upkeep, and a capture',
  async () => {
    const [python, jars, scratch] = await Promise.all([
      pipPackages('spark', ['pyspark==4.1.4', 'pyarrow==22.0.0']),
      mavenFolder('iceberg-spark', [`org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:${ICEBERG_VERSION}`], ['*:*']),
      scratchFolder('lake'),
    ]);
    onTestFinished(scratch.remove);
    const settings = { storage: scratch.path };
    const [evolved, shop, types] = [
      await openTable('evolved', settings),
      await openTable('shop', settings),
      everyType(),
    ];
    for (const batch of types.batches) await evolved.write(batch).then(evolved.merge);
    await evolved.maintain();
    await shop.load('postgres-shop', 50);

    const scans = [evolved.mirror, evolved.changelog, shop.mirror].map((table) => withWhere({ table }));
    const properties = { 'spark.jars': join(jars, readdirSync(jars)[0]!), 'spark.sql.session.timeZone': 'UTC' };
    const without = (process.env.WITHOUT ?? '').split(',');
    const input = JSON.stringify({ scans, properties, without });
    const output = await run(python, [READ_SCRIPT, 'spark'], {
      input,
      cwd: scratch.path,
      env: { SPARK_LOCAL_IP: HOST },
    });
    const [mirror, changelog, capture]: TextRow[][] = JSON.parse(output);
    expect(comparable(mirror!, types.floats)).toEqual(comparable(types.rows, types.floats));
    expect(comparable(changelog!, types.floats)).toEqual(comparable(types.changes, types.floats));
    const [found, expected] = asInDatabase('postgres-shop', capture!);
    expect(found).toEqual(expected);
  },
  900_000,
);
