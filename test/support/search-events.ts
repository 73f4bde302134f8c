import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Makes a function that writes rows as the next part of the topic `products`, and returns the file. */
export function productEvents(folder: string) {
  let next = 0;
  return (rows: { id: number }[], op = 'c') => {
    const file = join(folder, `products-${next}.jsonl`);
    const lines = rows.map((row) => {
      const offset = next++;
      const source = { connector: 'postgresql', table: 'products', lsn: offset, ts_ms: offset };
      const payload = JSON.stringify({ op, source, before: op === 'd' ? row : null, after: op === 'd' ? null : row });
      return JSON.stringify({ topic: 'products', partition: 0, offset, ts: offset, key: `{"id":${row.id}}`, payload });
    });
    writeFileSync(file, lines.join('\n'));
    return file;
  };
}
