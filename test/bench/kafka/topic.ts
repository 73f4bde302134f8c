import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Admin } from 'kafkajs';
import { aptInstall } from '../../system/stack/apt.js';
import { HEADERS, productChanges } from './records.js';

export const PARTITIONS = 2;
const LINES_PER_WRITE = 1000;

export interface Broker {
  brokers: string;
  admin: Admin;
  /** For the files of the benchmark. */
  folder: string;
}

export interface Topic {
  name: string;
  records: number;
  schemas: boolean;
  /** Of all keys and values. */
  bytes: number;
  /** A JSON Lines file that says what each record means. */
  expected: string;
}

export async function fillTopic({ brokers, admin, folder }: Broker, records: number, schemas: boolean): Promise<Topic> {
  const name = `products-${records}-${schemas ? 'schemas' : 'plain'}`;
  const topic = { name, records, schemas, bytes: 0, expected: join(folder, `${name}.jsonl`) };
  await admin.createTopics({ topics: [{ topic: name, numPartitions: PARTITIONS }], waitForLeaders: false });
  const headers = Object.entries(HEADERS).flatMap((pair) => ['-H', pair.join('=')]);
  const flags = ['-P', '-b', brokers, '-t', name, '-K', '\t', '-X', 'enable.idempotence=true', ...headers];
  const kcat = spawn(await (await aptInstall(['kcat'])).program('kcat'), flags, {
    stdio: ['pipe', 'ignore', 'inherit'],
  });
  const ended = once(kcat, 'close');

  let [lines, meanings] = ['', ''];
  for (const { key, value, expected } of productChanges(records, schemas)) {
    lines += `${key}\t${value}\n`;
    meanings += `${JSON.stringify(expected)}\n`;
    topic.bytes -= '\t\n'.length;
    if ((expected.number + 1) % LINES_PER_WRITE !== 0 && expected.number + 1 < records) continue;
    const bytes = Buffer.from(lines);
    topic.bytes += bytes.length;
    await Promise.all([kcat.stdin.write(bytes) || once(kcat.stdin, 'drain'), appendFile(topic.expected, meanings)]);
    [lines, meanings] = ['', ''];
  }
  kcat.stdin.end();
  const [status] = await ended;
  if (status !== 0) throw new Error(`kcat ended with status ${status}.`);
  return topic;
}
