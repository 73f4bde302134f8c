import type { Frame } from './frame.js';
import { parseObject } from './json-scanner.js';
import type { Stage } from './lines.js';

function isAvroSchema(bytes: Buffer | null): boolean {
  const members = bytes ? parseObject(bytes.toString()) : undefined;
  return members?.type === 'record' && Array.isArray(members.fields);
}

function withSchema(schema: Buffer | null, json: Buffer | null): Buffer | null {
  return schema && json ? Buffer.from(`{"schema":${schema},"payload":${json}}`) : json;
}

/** A file in Avro's JSON encoding has its schemas on the first line. Each record below gets them as its own. */
export class AvroHeaderReader implements Stage<Frame> {
  private isFirst = true;
  private schemas: Frame | undefined;

  constructor(private readonly next: Stage<Frame>) {}

  push(frame: Frame): void {
    const { isFirst, schemas } = this;
    this.isFirst = false;
    if (isFirst && !frame.place && isAvroSchema(frame.value) && (!frame.key || isAvroSchema(frame.key))) {
      this.schemas = frame;
    } else if (schemas && !frame.damage) {
      this.next.push({
        ...frame,
        key: withSchema(schemas.key, frame.key),
        value: withSchema(schemas.value, frame.value),
      });
    } else this.next.push(frame);
  }

  end(): void {
    this.next.end();
  }
}
