import { createRequire } from 'node:module';
import type * as library from '@azure/functions';

/** Required, because `import` would first scan the whole CommonJS bundle for its exports, at every cold start. */
export const { app } = createRequire(import.meta.url)('@azure/functions') as typeof library;
