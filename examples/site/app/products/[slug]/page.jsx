import { notFound } from 'next/navigation';
import { productAt } from '../../../lib/products.js';

/** Each page is rendered at its first visit, and kept until it is revalidated. */
export function generateStaticParams() {
  return [];
}

export default async function Product({ params }) {
  const product = await productAt(decodeURIComponent((await params).slug));
  if (!product) notFound();
  return <h1>{product.name}</h1>;
}
