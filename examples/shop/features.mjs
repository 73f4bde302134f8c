const round = (number) => Math.round(number * 1000) / 1000;

/** @type {import('cdc-fanout/search').Computed} */
export default {
  columns: ['price', 'weight', 'stock'],
  properties: {
    // Input for a ranking or recommendation model. Number() reads an exact decimal, and null as 0.
    features: {
      type: 'number[]',
      compute: ({ price, weight, stock }) => [round(Math.log1p(Number(price))), Number(weight), Number(stock)],
    },
  },
};
