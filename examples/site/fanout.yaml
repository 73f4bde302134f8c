storage: ./data
tables:
  products:
    topic: shop.public.products
    key: [id]
    pages:
      site: shop
      paths: ["/products/{slug}", "/catalog/{slug}"]
sites:
  shop: { url: "http://127.0.0.1:3000/api/revalidate-pages", secret: "${FANOUT_SECRET}" }
