/** Where Event Hubs keeps the key of a record that came through its Kafka endpoint. */
export const KAFKA_KEY = 'x-opt-kafka-key';

/** Debezium Server sends no key. It makes the key the partition key, unless it is set to send a hash or a constant. */
export function keyInPartitionKey(partitionKey: unknown): Buffer | null {
  return typeof partitionKey === 'string' && /^\{.*\}$/s.test(partitionKey) ? Buffer.from(partitionKey) : null;
}
