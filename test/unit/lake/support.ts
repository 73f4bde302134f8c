import { ChangeReader } from '../../../functions/lake/changelog/change-rows.js';
import { changelogFiles, framesOf } from '../../../functions/lake/changelog/scan.js';
import { loadChangelog } from '../../../functions/lake/changelog/state.js';
import { lake as definition } from '../../../functions/lake/index.js';
import { openLake } from '../../../functions/lake/lake.js';
import { readMirror } from '../../../functions/lake/read-mirror.js';
import type { Change, RowChange } from '../../../shared/change.js';
import type { ObjectStore } from '../../../shared/stores/object-store.js';
import type { Row } from '../../../shared/values/value.js';
import { inBatches } from '../../support/captures.js';
import { batchOf } from '../../support/changes.js';
import { collect } from '../../support/collect.js';
import { testContext } from '../../support/context.js';

interface Options {
  objects?: ObjectStore;
  /** The top-level `lake:` section, and more of the table's settings. */
  settings?: object;
  table?: object;
}

async function* batchesOf(pieces: Iterable<Change[]> | AsyncIterable<Change[]>) {
  for await (const piece of pieces) yield batchOf(piece);
}

/** One instance of the app with the table `products`. Pass another's `objects` for a second instance. */
export async function testLake({ objects, settings = {}, table: more }: Options = {}) {
  const yaml = JSON.stringify({ lake: settings, tables: { products: { lake: {}, ...more } } });
  const app = await testContext(yaml, { objects });
  const { context } = app;
  const table = app.config.tables.get('products')!;
  const [sink, lake] = [await definition.open(context, table), await openLake(context, table)];
  const job = (name: string) => () =>
    definition.jobs!(app.config)
      .find((one) => one.name === name)!
      .run(context);
  const merge = job('lake-merge');

  return {
    ...app,
    ...{ table, sink, lake, merge, compact: job('lake-compact'), clean: job('lake-clean') },
    write: (...changes: Change[]) => sink.write(batchOf(changes)),
    writeInPieces: (pieces: Iterable<Change[]> | AsyncIterable<Change[]>) => sink.writeAll!(batchesOf(pieces)),
    figures: () => definition.figures!(context, table),

    /** Merges after every batch. */
    async apply(changes: readonly Change[], size = 1) {
      for (const batch of inBatches(changes, size)) {
        await sink.write(batchOf(batch));
        await merge();
      }
    },

    async rows(): Promise<Row[]> {
      const { rows } = await readMirror(context, table, { merge: true });
      return (await collect(rows)).map((row) => row.values);
    },

    async changes() {
      const log = (await loadChangelog(lake.changelog, 'reader'))!;
      const changes: RowChange[] = [];
      for await (const frame of framesOf(log, await changelogFiles(log))) {
        const reader = new ChangeReader(frame, log.layout, log.layout.columns);
        for (let row = 0; row < frame.length; row++) changes.push(reader.change(row));
      }
      return changes;
    },

    /** The source columns of the current Iceberg schema, with their types. */
    async schema(of: 'mirror' | 'changelog' = 'mirror') {
      const metadata = (await lake[of].load('reader'))!;
      const { fields } = metadata.schemas.find((schema) => schema['schema-id'] === metadata['current-schema-id'])!;
      return Object.fromEntries(fields.filter(({ id }) => id > 100).map(({ name, type }) => [name, type]));
    },

    paths: async () => (await collect(app.objects.list(''))).map(({ path }) => path).sort(),
  };
}

/** The same change some milliseconds later, or as a line of a bare file. */
export function moved(change: Change, { later = 0, file }: { later?: number; file?: string }): Change {
  const { topic, timestamp, source } = change.position;
  const time = source && { ...source, time: Number(source.time) + later * 1000 };
  const position = {
    ...change.position,
    topic: file ?? topic,
    timestamp: file ? null : timestamp! + later,
    source: time,
  };
  return { ...change, position };
}

/** Commits an edited copy of a table's metadata, as another engine would. */
export async function editMetadata(objects: ObjectStore, table: string, edit: (metadata) => void) {
  const folder = `lake/${table}/metadata/`;
  const version = Number(String(await objects.get(`${folder}version-hint.text`)));
  const metadata = JSON.parse(String(await objects.get(`${folder}v${version}.metadata.json`)));
  edit(metadata);
  await objects.put(`${folder}v${version + 1}.metadata.json`, Buffer.from(JSON.stringify(metadata)));
  await objects.put(`${folder}version-hint.text`, Buffer.from(String(version + 1)));
}
