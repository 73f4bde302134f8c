import { digestOf } from '../../shared/digest.js';
import { FanoutError } from '../../shared/errors.js';
import { parseJsonValue } from '../../shared/values/json.js';
import { valueToJson } from '../../shared/values/text.js';
import { isRow, newRow, type Row, type Value } from '../../shared/values/value.js';

const OPERATIONS = ['create', 'update', 'delete'] as const;
const REMEDY = 'Give the webhook a projection that makes an object with _id, _type, _rev and _updatedAt.';

export type SanityOperation = (typeof OPERATIONS)[number];

/** A request whose signature is good. Only its body and `signedAt` are vouched for. */
export interface Delivery {
  readonly body: Buffer;
  readonly signedAt: number;
  readonly headers: Headers;
}

/** What tells two events of one document apart, and which came first. Times are milliseconds since 1970. */
export interface Version {
  readonly operation: SanityOperation;
  /** The same for every request with this signed content, whatever its headers. */
  readonly delivery: string;
  /** Undefined when the projection leaves `_rev` out. A delete has the revision that it deleted. */
  readonly revision: string | undefined;
  readonly content: string;
  readonly updatedAt: number;
  readonly committedAt: number | undefined;
  readonly signedAt: number;
}

export interface SanityEvent {
  readonly id: string;
  readonly type: string | undefined;
  readonly dataset: string | null;
  /** JSON text of the document before and after the change, where known. */
  readonly before: string | null;
  readonly after: string | null;
  readonly version: Version;
}

function malformed(problem: string, remedy = REMEDY): FanoutError {
  return new FanoutError('malformed-record', `The body of a Sanity webhook ${problem}.`, { remedy });
}

function parseBody(body: Buffer): Row {
  let value: Value;
  try {
    value = parseJsonValue(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    throw malformed('is not JSON');
  }
  if (!isRow(value)) throw malformed('is not an object');
  return value;
}

function textOf(value: Value | undefined): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

function timeOf(value: Value | undefined): number | undefined {
  const time = Date.parse(textOf(value) ?? '');
  return Number.isNaN(time) ? undefined : time;
}

/** The body's word counts before the header's, which is not signed. */
function operationOf(inBody: Value | undefined, headers: Headers): SanityOperation {
  const written = inBody ?? headers.get('sanity-operation') ?? 'update';
  const operation = OPERATIONS.find((known) => known === written);
  if (operation) return operation;
  throw malformed(
    'comes with an operation other than create, update or delete',
    'Write "_operation": delta::operation() in the projection.',
  );
}

function holdsContent(fields: Row): boolean {
  return Object.entries(fields).some(([name, value]) => !name.startsWith('_') && value !== null);
}

/** Throws a `malformed-record` error that says what the projection lacks. */
export function readEvent({ body, signedAt, headers }: Delivery): SanityEvent {
  const { _operation, _before, ...fields } = parseBody(body);
  const earlier = isRow(_before) ? _before : undefined;
  const field = (name: string): Value | undefined => fields[name] ?? earlier?.[name];
  const id = textOf(field('_id'));
  if (id === undefined) throw malformed('has no _id');

  const operation = operationOf(_operation, headers);
  const document = valueToJson(newRow(fields, { _id: id }));
  const transactionTime = timeOf(headers.get('sanity-transaction-time'));
  const committedAt = transactionTime && Math.min(transactionTime, signedAt);
  const revision = textOf(field('_rev'));
  const updatedAt = timeOf(field('_updatedAt'));
  const isDelete = operation === 'delete';
  // Unless the projection says otherwise, the body of a delete is the document as it last stood.
  const deleted = isDelete && holdsContent(fields) ? document : null;
  return {
    id,
    type: textOf(field('_type')),
    dataset: headers.get('sanity-dataset'),
    before: earlier ? valueToJson(earlier) : deleted,
    after: isDelete ? null : document,
    version: {
      operation,
      delivery: digestOf(`${signedAt}.${body}`),
      revision: revision && digestOf(`${revision}@${updatedAt}`),
      content: digestOf(document),
      // Sanity's own times are whole seconds, and one of them must not seem earlier than a stand-in from its second.
      updatedAt: updatedAt ?? Math.floor((committedAt ?? signedAt) / 1000) * 1000,
      committedAt,
      signedAt,
    },
  };
}

/** Drafts and the versions in a release are not live content. */
export function isUnpublished({ id }: SanityEvent): boolean {
  return /^(drafts|versions)\./.test(id);
}
