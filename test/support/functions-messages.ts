import type { SourceRecord } from '../../shared/record.js';

/** An invocation as the host sends it over gRPC, before the library converts it. */
export interface HostMessage {
  data: object;
  triggerMetadata?: Record<string, object | undefined>;
}

export const json = (value: unknown) => ({ json: JSON.stringify(value) });
export const strings = (values: readonly (string | null)[]) => ({
  collectionString: { string: values.filter(Boolean) },
});

export function longs(values: readonly bigint[]) {
  const half = (value: bigint) => Number(BigInt.asIntN(32, value));
  return {
    collectionSint64: { sint64: values.map((it) => ({ low: half(it), high: half(it >> 32n), unsigned: false })) },
  };
}

const base64 = (bytes: Buffer | null) => bytes?.toString('base64') ?? null;
const time = ({ timestamp }: SourceRecord) => new Date(timestamp ?? -1).toISOString();

function bodies(records: readonly SourceRecord[]) {
  return { collectionBytes: { bytes: records.map(({ value }) => value ?? Buffer.alloc(0)) } };
}

/** For `dataType` and `keyDataType` binary. */
export function kafkaMessage(records: readonly SourceRecord[]): HostMessage {
  const headers = ({ headers }: SourceRecord) =>
    headers.map(({ name, value }) => ({ Key: name, Value: base64(value) }));
  return {
    data: bodies(records),
    triggerMetadata: {
      PartitionArray: json(records.map(({ partition }) => partition)),
      OffsetArray: longs(records.map(({ offset }) => offset)),
      TimestampArray: json(records.map(time)),
      TopicArray: strings(records.map(({ topic }) => topic)),
      KeyArray: json(records.map(({ key }) => base64(key))),
      HeadersArray: json(records.map(headers)),
    },
  };
}

/** Records of one partition that were produced over Kafka, for `dataType` binary. */
export function eventHubsMessage(records: readonly SourceRecord[]): HostMessage {
  const system = ({ key, offset }: SourceRecord) => ({
    ...(key && { 'x-opt-kafka-key': base64(key) }),
    SequenceNumber: Number(offset),
    PartitionKey: null,
  });
  const properties = ({ headers }: SourceRecord) =>
    Object.fromEntries(headers.map(({ name, value }) => [name, base64(value)]));
  return {
    data: bodies(records),
    triggerMetadata: {
      PartitionContext: json({ EventHubName: records[0]?.topic, PartitionId: String(records[0]?.partition) }),
      SequenceNumberArray: longs(records.map(({ offset }) => offset)),
      OffsetArray: strings(records.map(() => '-1')),
      EnqueuedTimeUtcArray: json(records.map((record) => time(record).replace('Z', ''))),
      PartitionKeyArray: strings([]),
      PropertiesArray: json(records.map(properties)),
      SystemPropertiesArray: json(records.map(system)),
    },
  };
}

export const TIMER_MESSAGE: HostMessage = { data: json({ Schedule: { AdjustForDST: true }, IsPastDue: false }) };

export interface HttpOptions {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
}

export function httpMessage(
  url: URL,
  params: Record<string, string>,
  { method, headers, body }: HttpOptions,
): HostMessage {
  const bytes = body === undefined ? undefined : { bytes: Buffer.from(body) };
  return { data: { http: { method, url: url.href, headers, params, body: bytes } } };
}
