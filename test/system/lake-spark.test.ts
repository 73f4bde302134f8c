import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { everyType } from './lake/every-type.js';
import { ICEBERG_VERSION } from './lake/java.js';
import { READ_SCRIPT, type TextRow } from './lake/readers.js';
import { asInDatabase, comparable, openTable } from './lake/tables.js';
import { mavenFolder } from './stack/java.js';
import { HOST, run, scratchFolder } from './stack/process.js';
import { pipPackages } from './stack/python.js';

const CAPTURE = 'postgres-types';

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
    const settings = { storage: scratch.path, lake: { keepSnapshots: 1 } };
    // Spark opens no table that has a `time` column. The capture's is declared as text, as the docs advise.
    const types = everyType({ without: ['clock'] });
    const evolved = await openTable('evolved', settings);
    for (const batch of types.batches) await evolved.write(batch).then(evolved.merge);
    await evolved.maintain();
    const captured = await openTable('captured', settings, { columns: { clock: 'string' } });
    await captured.load(CAPTURE, 50);

    const scans = [evolved.mirror, evolved.changelog, captured.mirror].map((table) => ({ table }));
    const properties = { 'spark.jars': join(jars, readdirSync(jars)[0]!), 'spark.sql.session.timeZone': 'UTC' };
    const output = await run(python, [READ_SCRIPT, 'spark'], {
      input: JSON.stringify({ scans, properties }),
      cwd: scratch.path,
      env: { SPARK_LOCAL_IP: HOST },
    });
    const [mirror, changelog, capture]: TextRow[][] = JSON.parse(output);
    expect(comparable(mirror!, types.floats)).toEqual(comparable(types.rows, types.floats));
    expect(comparable(changelog!, types.floats)).toEqual(comparable(types.changes, types.floats));
    const [found, expected] = asInDatabase(CAPTURE, capture!);
    expect(found).toEqual(expected);
  },
  900_000,
);
