import { BlobServiceClient } from '@azure/storage-blob';
import { expect, onTestFinished, test } from 'vitest';
import { figures } from '../../functions/lake/tasks.js';
import { everyType } from './lake/every-type.js';
import { startRestCatalog } from './lake/java.js';
import { ENGINES, type TextRow } from './lake/readers.js';
import { asInDatabase, comparable, openTable } from './lake/tables.js';
import { startAzurite } from './stack/azurite.js';
import { startHdfs } from './stack/hdfs.js';
import { HOST, scratchFolder } from './stack/process.js';
import { startS3 } from './stack/s3.js';

const CAPTURE = 'postgres-order-lines';
const CHANGES = 34;

/** Two instances load the same capture at once, cut differently, and each merges as it goes. */
async function race(settings: object) {
  const [one, other] = [await openTable('lines', settings), await openTable('lines', settings)];
  await Promise.all([one.load(CAPTURE, 7, 2), other.load(CAPTURE, 11, 2)]);
  await one.maintain();
  expect(await figures(other.context, other.table)).toMatchObject({
    changes: CHANGES,
    changelogFiles: 1,
    unmergedChanges: 0,
  });
  return [{ table: one.mirror }, { table: one.changelog }];
}

function expectCapture([mirror, changelog]: TextRow[][]) {
  const [found, expected] = asInDatabase(CAPTURE, mirror!);
  expect(found).toEqual(expected);
  expect(changelog).toHaveLength(CHANGES);
}

test('on Azure Blob Storage racing writers append each change once, and DuckDB resolves the paths', async () => {
  const { connectionString, stop } = await startAzurite();
  onTestFinished(stop);
  await BlobServiceClient.fromConnectionString(connectionString).createContainer('data');
  const scans = await race({ storage: 'azure://data/cdc', azure: { connectionString } });
  const setup = [`CREATE SECRET (TYPE azure, CONNECTION_STRING '${connectionString}')`];
  expectCapture(await ENGINES.DuckDB(scans, { setup }));
});

test('on S3 racing writers append each change once, and DuckDB and PyIceberg resolve the paths', async () => {
  const { endpoint, port, region, credentials, bucket, stop } = await startS3();
  onTestFinished(stop);
  const { accessKeyId, secretAccessKey } = credentials;
  const scans = await race({ storage: `s3://${bucket}/cdc`, s3: { endpoint, region, accessKeyId, secretAccessKey } });
  const secret = `KEY_ID '${accessKeyId}', SECRET '${secretAccessKey}', REGION '${region}', ENDPOINT '${HOST}:${port}'`;
  expectCapture(
    await ENGINES.DuckDB(scans, { setup: [`CREATE SECRET (TYPE s3, ${secret}, URL_STYLE 'path', USE_SSL false)`] }),
  );
  const properties = {
    's3.endpoint': endpoint,
    's3.region': region,
    's3.access-key-id': accessKeyId,
    's3.secret-access-key': secretAccessKey,
  };
  expectCapture(await ENGINES.PyIceberg(scans, { properties }));
});

test("on HDFS racing writers append each change once, and Hadoop's own client resolves the paths", async () => {
  const { port, user, fileSystem, stop } = await startHdfs();
  onTestFinished(stop);
  expectCapture(
    await ENGINES.Java(await race({ storage: `webhdfs://${HOST}:${port}/cdc`, hdfs: { user, fileSystem } })),
  );
});

test("through Iceberg's REST catalog racing writers append each change once, and schemas evolve", async () => {
  const [{ url, stop }, scratch] = await Promise.all([startRestCatalog(), scratchFolder('lake')]);
  onTestFinished(() => stop().then(scratch.remove));
  const settings = { storage: scratch.path, lake: { catalog: { url, namespace: 'shop.cdc' }, keepSnapshots: 2 } };
  await race(settings);
  const [evolved, types] = [await openTable('evolved', settings), everyType()];
  for (const batch of types.batches) await evolved.write(batch).then(evolved.merge);

  const scans = ['lines', 'lines_changes', 'evolved', 'evolved_changes'].map((name) => ({ table: `shop.cdc.${name}` }));
  const tables = await ENGINES.PyIceberg(scans, { properties: { uri: url } });
  expectCapture(tables);
  const expected = [types.rows, types.changes].map((rows) => comparable(rows, types.floats));
  expect(tables.slice(2).map((rows) => comparable(rows, types.floats))).toEqual(expected);
});
