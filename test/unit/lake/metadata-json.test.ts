import { expect, test } from 'vitest';
import { exactJson, parseExactJson } from '../../../functions/lake/iceberg/json.js';

test("another engine's 63-bit ids pass through metadata unchanged, and text that looks like one stays text", () => {
  const text = '{"ids":[9223372036854775807,-9007199254740993,9007199254740991],"text":"9223372036854775807","x":1.5}';
  const metadata = parseExactJson<{ ids: unknown[] }>(text);
  expect(metadata.ids).toEqual([2n ** 63n - 1n, -(2n ** 53n) - 1n, Number.MAX_SAFE_INTEGER]);
  expect(exactJson({ ...metadata, absent: undefined })).toBe(text);
});
