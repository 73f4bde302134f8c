import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { DeadLetters } from '../../shared/dead-letters.js';
import { FanoutError } from '../../shared/errors.js';
import { type Delivery, isUnpublished, readEvent, type SanityEvent } from './event.js';
import { startFeeding } from './feed.js';
import type { Verdict } from './history.js';
import { Inbox } from './inbox.js';
import { documentTypeOf } from './record.js';
import { verifySignature } from './signature.js';

const MOST_BODY_BYTES = 32 * 1024 * 1024;

type Result = Verdict | 'unpublished' | 'no-table';

function refusal(status: number, error: string): Response {
  return Response.json({ error }, { status });
}

async function readBody(request: Request): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.length;
    if (size > MOST_BODY_BYTES) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** An event that names no type can only be meant for a source's one type. */
function tablesOf(context: Context, source: string, event: SanityEvent): Table[] {
  const tables = [...context.config.tables.values()].filter((table) => table.source === source);
  if (event.type !== undefined) return tables.filter((table) => documentTypeOf(table) === event.type);
  if (new Set(tables.map(documentTypeOf)).size <= 1) return tables;
  throw new FanoutError('malformed-record', 'The body of a Sanity webhook has no _type.', {
    remedy: "Add _type to the webhook's projection.",
  });
}

async function store(context: Context, source: string, event: SanityEvent): Promise<Result> {
  if (isUnpublished(event)) return 'unpublished';
  let result: Result = 'no-table';
  for (const table of tablesOf(context, source, event)) {
    const verdict = await new Inbox(await context.state(), table.name).append(event);
    if (verdict === 'accepted') startFeeding(context, table);
    if (result !== 'accepted') result = verdict;
  }
  return result;
}

/** Sanity does not send a refused request again, so its bytes are kept. */
async function keepUnreadable(context: Context, source: string, delivery: Delivery, error: FanoutError): Promise<void> {
  const place = { topic: `sanity/${source}`, partition: 0, offset: 0n, timestamp: delivery.signedAt };
  const record = { ...place, key: null, value: delivery.body, headers: [], damage: error.message };
  const deadLetter = await new DeadLetters(await context.objects()).add({ table: null, sink: null, record, error });
  context.log.warn(`Dead letter: ${error.message}`, { deadLetter, source, remedy: error.remedy });
}

/** Answers 200 only once the event is durable or known to be of no use. A failure to store it is thrown. */
export async function answerWebhook(request: Request, context: Context, source: string): Promise<Response> {
  const settings = context.config.sources.get(source)?.sanity;
  if (!settings) return refusal(404, 'There is no Sanity source of this name in the config.');
  const body = await readBody(request);
  if (!body) return refusal(413, 'The body is over 32 MB. Give the webhook a projection with fewer fields.');
  const signedAt = verifySignature(request.headers.get('sanity-webhook-signature'), body, settings.secret);
  if (signedAt === undefined) {
    context.metrics.add('sanity.webhooks', 1, { source, result: 'unsigned' });
    return refusal(401, "The signature is missing or wrong. Give the webhook the secret of this source's config.");
  }

  const delivery = { body, signedAt, headers: request.headers };
  try {
    const result = await store(context, source, readEvent(delivery));
    context.metrics.add('sanity.webhooks', 1, { source, result });
    return Response.json({ result });
  } catch (error) {
    if (!(error instanceof FanoutError && error.kind === 'malformed-record')) throw error;
    await keepUnreadable(context, source, delivery, error);
    context.metrics.add('sanity.webhooks', 1, { source, result: 'unreadable' });
    return refusal(400, `${error.message} ${error.remedy}`);
  }
}
