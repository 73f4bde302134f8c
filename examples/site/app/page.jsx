import { unstable_cache } from 'next/cache';
import Link from 'next/link';
import { allProducts } from '../lib/products.js';

// The list is refreshed by its tag, and each product's page by its path.
const listedProducts = unstable_cache(allProducts, ['products'], { tags: ['products'] });

export default async function Home() {
  const products = await listedProducts();
  return (
    <ul>
      {products.map(({ id, slug, name }) => (
        <li key={id}>
          {name}: <Link href={`/products/${encodeURIComponent(slug)}`}>App Router</Link>,{' '}
          <Link href={`/catalog/${encodeURIComponent(slug)}`}>Pages Router</Link>
        </li>
      ))}
    </ul>
  );
}
