import { readFile } from 'node:fs/promises';

/** The file stands in for the database that Debezium follows. */
export async function allProducts() {
  return JSON.parse(await readFile(process.env.PRODUCTS_FILE ?? 'products.json', 'utf8'));
}

export async function productAt(slug) {
  return (await allProducts()).find((product) => product.slug === slug);
}
