// The limit for a consumer on kafkajs as it comes: it counts the bytes and does nothing else.
import kafkajs from 'kafkajs';

const [brokers, topic, groupId, records] = process.argv.slice(2);
const kafka = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING });
const consumer = kafka.consumer({ groupId, maxWaitTimeInMs: 100 });
const seen = { records: 0, bytes: 0 };

await consumer.connect();
await consumer.subscribe({ topic, fromBeginning: true });
await new Promise((done) => {
  consumer.run({
    async eachBatch({ batch }) {
      for (const { key, value } of batch.messages) seen.bytes += key.length + value.length;
      seen.records += batch.messages.length;
      if (seen.records >= Number(records)) done();
    },
  });
});
await consumer.disconnect();
console.log(JSON.stringify(seen));
