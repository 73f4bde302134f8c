import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import rhea, { type Connection, type EventContext, type Message, type Sender } from 'rhea';
import { onTestFinished } from 'vitest';

const BATCH_FORMAT = 0x80013700;
const RECEIVER_ADDRESS = /^(.+)\/ConsumerGroups\/(.+)\/Partitions\/(\d+)$/;

interface Reader {
  link: Sender;
  group: string;
  partition: number;
  next: number;
}

/**
 * Not Event Hubs: an AMQP server with one hub that answers as much as the SDK needs to send and receive, written from
 * what the SDK expects. It checks no token, and a new receiver in a group takes the partition from the one before.
 */
export async function startEventHubsStandIn(hub: string, partitionCount: number) {
  let partitions: Message[][] = [];
  let createdAt = new Date();
  const readers = new Set<Reader>();
  const connections = new Set<Connection>();

  function create() {
    partitions = Array.from({ length: partitionCount }, () => []);
    createdAt = new Date();
  }

  function flush() {
    for (const reader of readers) {
      const log = partitions[reader.partition]!;
      if (!reader.link.is_open()) readers.delete(reader);
      else while (reader.link.sendable() && reader.next < log.length) reader.link.send(log[reader.next++]!);
    }
  }

  function append(partition: number, message: Message) {
    const log = partitions[partition]!;
    const place = {
      'x-opt-sequence-number': rhea.types.wrap_long(log.length),
      'x-opt-offset': String(log.length),
      'x-opt-enqueued-time': new Date(),
    };
    log.push({ ...message, message_annotations: { ...message.message_annotations, ...place } });
    flush();
  }

  function describe({ name, partition }: Record<string, string>) {
    if (partition === undefined) {
      return { name, created_at: createdAt, partition_ids: partitions.map((_, id) => String(id)) };
    }
    const last = partitions[Number(partition)]!.length - 1;
    return {
      name,
      partition,
      begin_sequence_number: last < 0 ? -1 : 0,
      last_enqueued_sequence_number: last,
      last_enqueued_offset: String(last),
      last_enqueued_time_utc: new Date(),
      is_partition_empty: last < 0,
    };
  }

  function answer({ connection, message }: EventContext, isManagement: boolean) {
    const { reply_to, message_id, application_properties: question = {} } = message!;
    const isKnown = !isManagement || question.name === hub;
    const missing = {
      'status-code': 404,
      'status-description': `The messaging entity '${question.name}' could not be found.`,
    };
    connection
      .find_sender((link: Sender) => link.name === reply_to || link.target?.address === reply_to)
      ?.send({
        correlation_id: message_id,
        application_properties: isKnown ? { 'status-code': 200 } : missing,
        body: isManagement && isKnown ? describe(question) : undefined,
      });
  }

  function startReading(link: Sender) {
    link.set_source(link.source);
    link.set_target(link.target);
    const [, , group, id] = RECEIVER_ADDRESS.exec(link.source.address) ?? [];
    if (group === undefined) return;
    const partition = Number(id);
    for (const other of readers) {
      if (other.group !== group || other.partition !== partition) continue;
      other.link.close({ condition: 'amqp:link:stolen', description: 'A new receiver has the partition.' });
      readers.delete(other);
    }
    const [, after] = /> '(-?\d+)'/.exec(JSON.stringify(link.source.filter)) ?? [];
    readers.add({ link, group, partition, next: Number(after) + 1 });
  }

  const container = rhea.create_container({ receiver_options: { max_message_size: 1024 * 1024 } });
  container.sasl_server_mechanisms.enable_anonymous();
  container.on('connection_open', ({ connection }) => connections.add(connection));
  container.on('sender_open', ({ sender }) => startReading(sender));
  container.on('receiver_open', ({ receiver }) => receiver.set_target(receiver.target));
  container.on('sendable', flush);
  container.on('disconnected', () => {});
  container.on('message', (context: EventContext & { format?: number }) => {
    const { address } = context.receiver!.target;
    if (context.format !== BATCH_FORMAT) return answer(context, address.endsWith('$management'));
    const { content, multiple } = rhea.message.decode(context.message as unknown as Buffer).body;
    for (const bytes of multiple ? content : [content])
      append(Number(address.split('/').at(-1)), { ...rhea.message.decode(bytes) } as Message);
  });

  create();
  const server = container.listen({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  onTestFinished(() => {
    for (const connection of connections) connection.close();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  return {
    connectionString: `Endpoint=sb://127.0.0.1:${port};SharedAccessKeyName=test;SharedAccessKey=not-a-real-key;UseDevelopmentEmulator=true`,
    /** Deletes the hub and makes it again. */
    recreate: create,
    /** Adds an event as Debezium Server does: a body and at most a partition key. */
    add(partition: number, body: string, partitionKey?: string) {
      const message_annotations = partitionKey === undefined ? {} : { 'x-opt-partition-key': partitionKey };
      append(partition, { body: rhea.message.data_section(Buffer.from(body)), message_annotations });
    },
    /** Takes every partition from its receiver, as another processor would. */
    steal() {
      for (const { link } of readers) link.close({ condition: 'amqp:link:stolen', description: 'Stolen.' });
      readers.clear();
    },
  };
}
