import { pagesRouterHandler } from 'cdc-fanout/next';

export default pagesRouterHandler();
