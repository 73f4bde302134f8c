import { createHash, createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { defaultTable } from '../../../shared/config/load.js';
import { createMask } from '../../../shared/masking.js';
import { toStored } from '../../../shared/values/stored.js';
import { ChangeStream } from '../../support/changes.js';

const maskOf = (settings: Record<string, unknown>, hashKey?: string) =>
  createMask(defaultTable('users', settings), hashKey);
const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');

test('an excluded or hashed value is nowhere in the change', () => {
  const row = { id: 'ann@example.com', card: '4111', phone: null };
  const change = new ChangeStream().update(row, {
    before: row,
    previousKey: { id: 'old@example.com' },
    missing: ['notes'],
  });
  const masked = maskOf({ exclude: ['card', 'notes'], hash: ['id', 'phone'] })(change);
  expect(masked).toMatchObject({
    key: { id: sha256(row.id) },
    after: { id: sha256(row.id), phone: null },
    missing: [],
  });
  expect(toStored({ ...masked, record: null })).not.toMatch(/example\.com|4111|card|notes/);
});

test('a hashed column is text, and a key makes it an HMAC', () => {
  const masked = maskOf({ hash: 'pin' }, 'pepper')(new ChangeStream().insert({ id: 1, pin: 1234 }));
  expect(masked.after?.pin).toBe(createHmac('sha256', 'pepper').update('1234').digest('hex'));
  expect(masked.columns.map(({ type }) => type.kind)).toEqual(['long', 'string']);
});

test('an edit inside a hashed document does not leak, and leaves no outdated hash', () => {
  const edits = [{ kind: 'set', path: ['address', 'city'], json: '"Graz"' } as const];
  const masked = maskOf({ hash: 'address' })(new ChangeStream().update({ id: 1 }, { edits }));
  expect(masked).toMatchObject({ after: { address: null }, edits: [] });
});

test("excluding a column of the record's key is the set-up's fault", () => {
  expect(() => maskOf({ exclude: 'id' })(new ChangeStream().insert({ id: 1 }))).toThrow(
    expect.objectContaining({ fault: 'setup' }),
  );
});
