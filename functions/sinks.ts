import type { SinkDefinition } from '../shared/sink.js';
import { builds } from './builds/index.js';
import { lake } from './lake/index.js';
import { pages } from './pages/index.js';
import { search } from './search/index.js';

export const SINKS: readonly SinkDefinition[] = [lake, search, pages, builds];
