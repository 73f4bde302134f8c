import { searchSinkConformance } from '../../conformance/search-sink.js';
import { searchApp } from '../../support/search.js';

searchSinkConformance('the embedded index', () => searchApp, { runs: 25 });
