export { type AppRouterOptions, appRouterHandler } from './app-router.js';
export type { Report } from './messages.js';
export { type ApiRequest, type ApiResponse, pagesRouterHandler } from './pages-router.js';
export type { ReceiverOptions } from './receive.js';
export type { Relay } from './relay.js';
