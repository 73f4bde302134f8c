import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium as launcher, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { FANOUT, fanout } from '../support/cli.js';
import { productEvents } from '../support/search-events.js';
import { chromium } from './stack/apt.js';
import { answers, freePort, scratchFolder, startProcess } from './stack/process.js';

const MARKUP = '<img src=x onerror="document.title=`run`"> <b>Bold</b> shirt </script>';
const PHONE = { viewport: { width: 360, height: 720 }, isMobile: true, hasTouch: true };
const CONFIG = `
http: { key: the-read-key }
tables:
  products: { topic: products, columns: { price: "decimal(10,2)" }, search: { properties: [name, description, price], public: true } }
  internal: { topic: products, search: { properties: [name], tenant: shop } }
`;

const PRODUCTS = [
  { name: 'Linen beach shirt', description: 'Light short-sleeved top in a tropical print, made of breezy fabric.' },
  { name: MARKUP, description: `Unbroken${'text'.repeat(40)}` },
  ...Array.from({ length: 12 }, (_, at) => ({ name: `Wool sock ${at}`, description: 'Warm and hard-wearing.' })),
].map((product, id) => ({ id, ...product, price: `${19 + id}.90`, shop: id === 0 ? 'harbour' : 'meadow' }));

let browser: Browser;
let address: string;

beforeAll(async () => {
  const [{ path: cwd, remove }, port, executablePath] = await Promise.all([
    scratchFolder('search-page'),
    freePort(),
    chromium(),
  ]);
  writeFileSync(join(cwd, 'fanout.yaml'), CONFIG);
  expect(await fanout(['run', '--from', productEvents(cwd)(PRODUCTS)], { cwd })).toMatchObject({ status: 0 });
  address = `http://127.0.0.1:${port}/api/search/page`;
  const server = await startProcess(process.execPath, [FANOUT, 'serve', '--port', String(port)], {
    cwd,
    ready: answers(address),
  });
  browser = await launcher.launch({ executablePath });
  return async () => {
    await server.stop();
    await remove();
  };
});
afterAll(() => browser?.close());

async function openPage(options: BrowserContextOptions = {}, query = '') {
  const page = await browser.newPage({ viewport: { width: 1100, height: 700 }, ...options });
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()));
  onTestFinished(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });
  await page.goto(address + query);
  return page;
}

const titles = (page: Page) => page.getByRole('listitem').getByRole('heading').allTextContents();

/** Waits for the text, checks that nothing sticks out sideways, and saves a picture if FANOUT_SCREENSHOTS names a folder. */
async function shows(page: Page, text: string, picture: string) {
  await page.getByText(text).first().waitFor();
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(page.viewportSize()!.width);
  const folder = process.env.FANOUT_SCREENSHOTS;
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${page.viewportSize()!.width}-${picture}.png`) });
}

test.for([
  ['a desktop', {}],
  ['a phone in the dark', { ...PHONE, colorScheme: 'dark' }],
] as const)(
  'on %s the page shows results, loading, nothing found and an error that can be retried',
  async ([, device]) => {
    const page = await openPage(device);
    const box = page.getByRole('searchbox');
    await box.fill('shirt');
    await shows(page, '2 results for “shirt”', 'results');
    expect((await titles(page)).sort()).toEqual([MARKUP, 'Linen beach shirt']);
    expect([await page.locator('main img, main b').count(), await page.title()]).toEqual([0, 'Search']);
    expect(await page.locator('mark').allTextContents()).toEqual(['shirt', 'shirt']);

    await page.route('**/api/search?q=slow*', () => {});
    await box.fill('slow');
    await shows(page, 'Searching…', 'loading');
    await box.fill('<i>piano</i>');
    await shows(page, 'Nothing found for “<i>piano</i>”', 'empty');

    await page.route('**/api/search?q=linen*', (route) => route.abort(), { times: 1 });
    await box.fill('linen');
    await shows(page, 'The server could not be reached.', 'error');
    await page.getByRole('button', { name: 'Try again' }).click();
    await expect.poll(() => titles(page), { timeout: 20_000 }).toEqual(['Linen beach shirt']);
  },
);

test('the keyboard alone searches, walks the hits, loads more and returns to the box', async () => {
  const page = await openPage();
  const focused = () =>
    page.evaluate('document.activeElement.querySelector("h2")?.textContent ?? document.activeElement.type');
  await page.getByText('First 10 results').waitFor();
  await page.keyboard.type('sock\n');
  await page.getByText('First 10 results for “sock”').waitFor();
  for (let presses = 0; presses < 11; presses++) await page.keyboard.press('ArrowDown');
  await page.keyboard.press('Enter');
  await page.getByText('12 results for “sock”').waitFor();
  await expect.poll(focused, { timeout: 20_000 }).toBe((await titles(page))[10]);
  await page.keyboard.press('/');
  expect([await focused(), await page.getByRole('searchbox').inputValue()]).toEqual(['search', 'sock']);
});

test('a table that is not public asks for a key, shows one tenant, and keeps the key out of the address', async () => {
  const page = await openPage(PHONE, '?table=internal&tenant=harbour');
  await shows(page, 'This search needs a key', 'key');
  await page.getByLabel('API key').fill('wrong');
  await page.getByText('That key was not accepted').waitFor();
  await page.getByLabel('API key').fill('the-read-key');
  await page.getByRole('searchbox').fill('shirt');
  await shows(page, '1 result for “shirt”', 'tenant');
  expect(await titles(page)).toEqual(['Linen beach shirt']);
  await page.waitForURL(`${address}?q=shirt&table=internal&tenant=harbour`);

  await page.getByLabel('Table').fill('products');
  await page.getByText('2 results for “shirt”').waitFor();
  expect(await page.getByLabel('Tenant').count()).toBe(0);
  await page.getByLabel('Table').fill('internal');
  await page.getByLabel('Tenant').fill('');
  await shows(page, 'Name the tenant.', 'no-tenant');
  expect(await page.getByRole('button', { name: 'Try again' }).count()).toBe(0);
});
