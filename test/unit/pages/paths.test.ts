import fc from 'fast-check';
import { expect, test } from 'vitest';
import { renderPath } from '../../../functions/pages/routing/paths.js';
import { Decimal, newRow, type Value } from '../../../shared/values/value.js';

const render = (template: string, value: Value) => renderPath(template, newRow({ v: value, empty: '' }));

test.each<[string, Value, string | undefined]>([
  ['/p/{v}', 'a/b', '/p/a%2Fb'],
  ['/p/{v}', '../admin', '/p/..%2Fadmin'],
  ['/p/{v}', 'a?b#c', '/p/a%3Fb%23c'],
  ['/p/{v}', '%2F', '/p/%252F'],
  ['/p/{v}', '%2e%2e', '/p/%252e%252e'],
  ['/p/{v}', 'café au lait', '/p/caf%C3%A9%20au%20lait'],
  ['/p/{v}', '[slug]', '/p/%5Bslug%5D'],
  ['/p/{v}', '*', '/p/%2A'],
  ['/p/{v}', '\ud800', '/p/%EF%BF%BD'],
  ['/{v}', '/other.example', '/%2Fother.example'],
  ['/p/{v}', 9007199254740993n, '/p/9007199254740993'],
  ['/p/{v}', new Decimal('-1.50'), '/p/-1.50'],
  ['/p/{v}', 0, '/p/0'],
  ['/p/{v}{empty}/', 'a', '/p/a/'],
  ['/p/{v.current}', '{"current":"a"}', '/p/a'],
  ['/été 100%/a%20b/[id]', null, '/%C3%A9t%C3%A9%20100%25/a%20b/[id]'],
  ['/docs/{...v}', '/guides/first steps/', '/docs/guides/first%20steps'],
  ['/docs/{...v}', ['a/b', 'c'], '/docs/a%2Fb/c'],
  ['/{...v}', '/', '/'],
  ['/p/{v}', '..', undefined],
  ['/p/{v}', '.', undefined],
  ['/p/{v}{v}', '.', undefined],
  ['/p/{v}', '', undefined],
  ['/{v}/other.example', '', undefined],
  ['/p/{v}', null, undefined],
  ['/docs/{...v}', 'a/../../admin', undefined],
])('%s with %o gives %s', (template, value, expected) => {
  expect(render(template, value)).toBe(expected);
});

const awkward = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'./\\%2eE?#@: \t*[') }));

test('a URL parser finds any value whole, in its own segment, on the same host', () => {
  fc.assert(
    fc.property(awkward, (value) => {
      fc.pre(!['', '.', '..'].includes(value));
      const url = new URL(render('/{v}/end', value)!, 'https://shop.example');
      expect([url.host, url.search, url.hash]).toEqual(['shop.example', '', '']);
      expect(url.pathname.split('/').map(decodeURIComponent)).toEqual(['', value, 'end']);
    }),
    { numRuns: 300 },
  );
});

test('a catch-all value never leaves its folder', () => {
  fc.assert(
    fc.property(awkward, (value) => {
      const path = render('/docs/{...v}', value) ?? '/docs';
      expect(new URL(path, 'https://shop.example').href).toMatch(/^https:\/\/shop\.example\/docs(\/[^?#]+)?$/);
    }),
    { numRuns: 300 },
  );
});
