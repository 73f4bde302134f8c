import { ReadableStream } from 'node:stream/web';
import * as arrow from 'apache-arrow';
import * as parquet from 'parquet-wasm';
import { arrowField, fieldIdOf } from './arrow-types.js';
import { type ColumnSummary, ColumnSurvey } from './bounds.js';
import type { Field } from './field.js';
import { type Frame, gather, wholeOf } from './frame.js';

const ROW_GROUP_BYTES = 32 * 2 ** 20;
const ROWS_PER_FRAME = 16_384;

export interface ParquetFile {
  readonly bytes: Uint8Array;
  readonly rows: number;
  /** By field id. */
  readonly summaries: ReadonlyMap<number, ColumnSummary>;
}

/** Snappy takes half the time of Zstandard and nearly twice the space, which suits a file that is soon rewritten. */
export type Codec = 'SNAPPY' | 'ZSTD';

function writerProperties(codec: Codec, statistics: parquet.EnabledStatistics): parquet.WriterProperties {
  // Version 1 pages in the plain encoding are what every reader takes. Compression removes what a dictionary would.
  return new parquet.WriterPropertiesBuilder()
    .setWriterVersion(parquet.WriterVersion.V1)
    .setCompression(parquet.Compression[codec])
    .setDictionaryEnabled(false)
    .setStatisticsEnabled(statistics)
    .setMaxRowGroupBytes(ROW_GROUP_BYTES)
    .build();
}

/** Hands frames to the Parquet library, and notes what a manifest says of them. */
class Intake {
  private rows = 0;
  private readonly schema: arrow.Schema;
  private readonly surveys: readonly ColumnSurvey[];

  constructor(private readonly fields: readonly Field[]) {
    this.schema = new arrow.Schema(fields.map((field) => arrowField(field)));
    this.surveys = fields.map((field) => new ColumnSurvey(field));
  }

  take(frame: Frame): parquet.Table {
    const absent = this.fields.filter(({ id }) => !frame.columns.has(id));
    const columns = new Map([...frame.columns, ...gather(absent, [wholeOf(frame)]).columns]);
    for (const survey of this.surveys) survey.add(columns.get(survey.field.id) as arrow.Data);
    this.rows += frame.length;
    const type = new arrow.Struct(this.schema.fields);
    const children = this.fields.map(({ id }) => columns.get(id) as arrow.Data);
    const batch = new arrow.RecordBatch(this.schema, arrow.makeData({ type, length: frame.length, children }));
    return parquet.Table.fromIPCStream(arrow.tableToIPC(new arrow.Table(this.schema, batch), 'stream'));
  }

  fileOf(bytes: Uint8Array): ParquetFile {
    const summaries = new Map(this.surveys.map((survey) => [survey.field.id, survey.summary()]));
    return { bytes, rows: this.rows, summaries };
  }
}

/** Such a file is about one row group, so the bounds in its manifest tell all that Parquet's own would. */
export function writeParquet(fields: readonly Field[], frame: Frame, codec: Codec = 'ZSTD'): ParquetFile {
  const intake = new Intake(fields);
  return intake.fileOf(
    parquet.writeParquet(intake.take(frame), writerProperties(codec, parquet.EnabledStatistics.None)),
  );
}

/** Holds one frame and one row group at a time, besides the compressed result. */
export async function streamParquet(fields: readonly Field[], frames: AsyncIterable<Frame>): Promise<ParquetFile> {
  const intake = new Intake(fields);
  const failures: unknown[] = [];
  async function* batches(): AsyncIterable<parquet.RecordBatch> {
    try {
      for await (const frame of frames) {
        const table = intake.take(frame);
        yield* table.recordBatches();
        table.free();
      }
    } catch (error) {
      // The library takes a failed stream for a finished one, and would give a valid file that lacks rows.
      failures.push(error);
    }
  }
  const chunks: Uint8Array[] = [];
  try {
    const properties = writerProperties('ZSTD', parquet.EnabledStatistics.Chunk);
    const output = await parquet.transformParquetStream(ReadableStream.from(batches()) as never, properties);
    for await (const chunk of output) chunks.push(chunk);
  } catch (error) {
    failures.push(error);
  }
  if (failures.length > 0) throw failures[0];
  return intake.fileOf(Buffer.concat(chunks));
}

function framesOf(ipc: Uint8Array): Frame[] {
  const { schema, batches } = arrow.tableFromIPC(ipc);
  return batches.map(({ numRows, data }) => ({
    length: numRows,
    columns: new Map(schema.fields.map((field, at) => [fieldIdOf(field), data.children[at] as arrow.Data])),
  }));
}

/** For a file of known size that fits in memory. */
export function readWholeParquet(bytes: Uint8Array, rows: number): Frame {
  return framesOf(parquet.readParquet(bytes, { batchSize: rows }).intoIPCStream())[0] as Frame;
}

/** The library selects columns by paths in which a dot is a step, so odd names are read with all the rest. */
function namesOf(file: parquet.ParquetFile, ids: readonly number[]): string[] | undefined {
  const { fields } = arrow.tableFromIPC(file.schema().intoIPCStream()).schema;
  const names = fields.filter((field) => ids.includes(fieldIdOf(field))).map(({ name }) => name);
  return names.every((name) => /^\w+$/.test(name)) ? names : undefined;
}

/** Reads a file of any size a frame at a time. With `ids`, other columns may be left out. */
export async function* readParquet(bytes: Uint8Array, ids?: readonly number[]): AsyncIterable<Frame> {
  const file = await parquet.ParquetFile.fromFile(new Blob([bytes as Uint8Array<ArrayBuffer>]));
  try {
    const options = { batchSize: ROWS_PER_FRAME, columns: ids && namesOf(file, ids) };
    for await (const batch of await file.stream(options)) yield* framesOf(batch.intoIPCStream());
  } finally {
    file.free();
  }
}
