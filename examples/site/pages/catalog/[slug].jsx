import { productAt } from '../../lib/products.js';

/** Each page is rendered at its first visit, and kept until it is revalidated. */
export function getStaticPaths() {
  return { paths: [], fallback: 'blocking' };
}

export async function getStaticProps({ params }) {
  const product = await productAt(params.slug);
  return product ? { props: { product } } : { notFound: true };
}

export default function Product({ product }) {
  return <h1>{product.name}</h1>;
}
