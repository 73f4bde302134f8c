import { expect, test } from 'vitest';
import { createTableDecoder } from '../../../shared/debezium/table-decoder.js';
import { testContext } from '../../support/context.js';
import { event, records } from '../../support/debezium.js';

test('a misspelt column in the config brings one warning, and one that is merely absent none', async () => {
  const settings = 'exclude: [Card, password, ssn], hash: [emial], columns: { id: long }, lake: {}';
  const { context, config, logs } = await testContext(`tables: { items: { ${settings} } }`);
  const decoder = createTableDecoder(context, config.tables.get('items')!);
  for (const id of [1, 2]) await decoder.decode(records(event('c', { id, card: 'x', sku: 'z', email: 'y' })));
  expect(logs.map(({ message }) => message)).toEqual([
    'The rows have no column Card, which `exclude` names. Did you mean card?',
    'The rows have no column emial, which `hash` names. Did you mean email?',
  ]);
});
