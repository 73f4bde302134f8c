import { expect, test } from 'vitest';
import { columnsOfPath, placeholdersOf, renderTemplate } from '../../../shared/template.js';
import { Decimal, newRow } from '../../../shared/values/value.js';
import { compileWhere } from '../../../shared/where.js';

const row = newRow({
  id: 9007199254740993n,
  name: 'Say {id} $&',
  price: new Decimal('19.90'),
  status: 'published',
  'unit.size': 'L',
  meta: '{"lang":"en","hasOwnProperty":1,"tags":["new"]}',
  gone: null,
});

test.each([
  ['{id}: {price}', '9007199254740993: 19.90'],
  ['{name}', 'Say {id} $&'],
  ['{{id}} {unit.size}', '{id} L'],
  ['{meta.lang}/{meta.tags.0}', 'en/new'],
  ['/a/{gone}', undefined],
  ['/a/{constructor}', undefined],
])('the template %s gives %s', (template, expected) => {
  expect(renderTemplate(template, row)).toBe(expected);
});

test('a template and a filter name the columns they read', () => {
  expect(placeholdersOf('{meta.lang} {{no}}').flatMap(columnsOfPath)).toEqual(['meta.lang', 'meta']);
  expect(compileWhere('status == "a" && meta.lang == @["unit.size"]').columns).toEqual(['status', 'meta', 'unit.size']);
});

test.each([
  ['status == "published" && price > 9.5', true],
  ['price > 100', false],
  ['meta.lang == "en" && "new" in meta.tags', true],
  ['status in ["draft", "published"]', true],
  ['!defined(gone) && !defined(unknown)', true],
  ['name match "say*"', true],
  ['id == "9007199254740993"', true],
  ['id == "9007199254740992"', false],
  ['id > 100', true],
  ['gone', false],
  ['lower(name) != status && length(status) == 9 && count(meta.tags) == 1', true],
  ['string::startsWith(status, "pub") && coalesce(gone, 1) == 1', true],
  ['dateTime("2020-01-01T00:00:00.000001Z") < dateTime(now())', true],
  ['count(meta.tags[@ == "new"]) > 0 && price in 10..20', true],
])('the filter %s is %s', (filter, expected) => {
  expect(compileWhere(filter).matches(row)).toBe(expected);
});
