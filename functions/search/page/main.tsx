import { autorun } from 'mobx';
import { createRoot } from 'react-dom/client';
import { ask } from './api.js';
import { SearchPage } from './search-page.js';
import { SearchStore } from './search-store.js';
import { type Setup, takesTenant } from './setup.js';

const root = document.getElementById('root') as HTMLElement;
const setup: Setup = JSON.parse(decodeURIComponent(root.dataset.setup ?? ''));
const given = new URLSearchParams(location.search);
const firstTable = setup.needsTable ? setup.tables[0]?.name : undefined;
const store = new SearchStore(
  {
    text: given.get('q') ?? '',
    table: given.get('table') ?? firstTable ?? '',
    tenant: given.get('tenant') ?? '',
    key: '',
  },
  (question, signal) => ask(takesTenant(setup, question.table) ? question : { ...question, tenant: '' }, signal),
);

// The address follows the form, so that a search can be shared. The key stays out of it.
autorun(
  () => {
    const { text: q, table, tenant } = store.form;
    const url = new URL(location.href);
    url.search = String(new URLSearchParams(Object.entries({ q, table, tenant }).filter(([, value]) => value)));
    history.replaceState(null, '', url);
  },
  { delay: 300 },
);
store.search();
createRoot(root).render(<SearchPage store={store} setup={setup} />);
