import type { RecordHeader } from '../../record.js';
import { UUID } from '../types/scalars.js';
import { headerNamed, type Side } from '../wire/message.js';

/** `default` is the kind that the registry's settings say. */
export interface SchemaId {
  readonly kind: 'default' | 'globalId' | 'contentId' | 'guid';
  readonly id: string;
}

export interface Framed {
  readonly schemaId: SchemaId;
  readonly body: Buffer;
}

const HEADERS = {
  key: { globalId: 'apicurio.key.globalId', contentId: 'apicurio.key.contentId', confluent: '__key_schema_id' },
  value: { globalId: 'apicurio.value.globalId', contentId: 'apicurio.value.contentId', confluent: '__value_schema_id' },
} as const;

function numberIn(bytes: Buffer): string {
  return String(BigInt(`0x${bytes.toString('hex')}`));
}

function idInHeaders(headers: readonly RecordHeader[], side: Side): SchemaId | undefined {
  const names = HEADERS[side];
  for (const kind of ['globalId', 'contentId'] as const) {
    const id = headerNamed(headers, names[kind]);
    if (id?.length === 8 || id?.length === 4) return { kind, id: numberIn(id) };
  }
  const id = headerNamed(headers, names.confluent);
  if (id?.[0] === 1 && id.length === 17) return { kind: 'guid', id: String(UUID.read(id.subarray(1))) };
  return id?.[0] === 0 && id.length === 5 ? { kind: 'default', id: numberIn(id.subarray(1)) } : undefined;
}

/** Undefined for bytes that name no schema in a registry. JSON never starts with a zero byte. */
export function framingOf(
  bytes: Buffer,
  headers: readonly RecordHeader[],
  side: Side,
  idBytes: number,
): Framed | undefined {
  const schemaId = headers.length > 0 ? idInHeaders(headers, side) : undefined;
  if (schemaId) return { schemaId, body: bytes };
  if (bytes[0] !== 0 || bytes.length <= idBytes) return undefined;
  const id = numberIn(bytes.subarray(1, 1 + idBytes));
  return { schemaId: { kind: 'default', id }, body: bytes.subarray(1 + idBytes) };
}
