import { when } from 'mobx';
import { observer } from 'mobx-react-lite';
import { type ReactElement, useEffect } from 'react';
import { HitCard } from './hit-card.js';
import type { Form, SearchStore } from './search-store.js';
import { type Setup, takesTenant } from './setup.js';

interface Props {
  readonly store: SearchStore;
}

const STOPS = 'input[type=search], .hit, .more';

function isTyping(): boolean {
  return document.activeElement instanceof HTMLInputElement;
}

/** `/` and Escape go to the search box, and the arrows walk from it through the hits. */
function moveFocus(event: KeyboardEvent): void {
  const stops = [...document.querySelectorAll<HTMLElement>(STOPS)];
  const at = stops.indexOf(document.activeElement as HTMLElement);
  const step = at < 0 ? undefined : { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const target = step ? stops[at + step] : !isTyping() && ['/', 'Escape'].includes(event.key) && stops[0];
  if (!target || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  target.focus();
}

function statusOf({ loading, error, hits, nextOffset, answered }: SearchStore): string {
  if (loading) return 'Searching…';
  if (error || hits.length === 0) return '';
  const count = `${nextOffset === null ? '' : 'First '}${hits.length} ${hits.length === 1 ? 'result' : 'results'}`;
  return answered ? `${count} for “${answered}”` : count;
}

const Field = observer(({ store, name, label }: Props & { name: keyof Form; label: string }) => (
  <label>
    {label}
    <input
      type={name === 'key' ? 'password' : 'text'}
      list={name === 'table' ? 'tables' : undefined}
      autoComplete="off"
      autoCapitalize="none"
      value={store.form[name]}
      onChange={(event) => store.edit({ [name]: event.target.value })}
    />
  </label>
));

const SearchForm = observer(({ store, setup }: Props & { setup: Setup }) => (
  <search>
    <form
      onSubmit={(event) => {
        event.preventDefault();
        store.search();
      }}
    >
      <div className="query">
        <input
          type="search"
          aria-label="Search"
          placeholder="Type to search"
          autoComplete="off"
          // biome-ignore lint/a11y/noAutofocus: searching is all that this page is for
          autoFocus
          value={store.form.text}
          onChange={(event) => store.edit({ text: event.target.value })}
        />
        <button type="submit">Search</button>
      </div>
      <div className="scope">
        {setup.needsTable && <Field store={store} name="table" label="Table" />}
        {takesTenant(setup, store.form.table) && <Field store={store} name="tenant" label="Tenant" />}
        {store.needsKey && <Field store={store} name="key" label="API key" />}
      </div>
      <datalist id="tables">
        {setup.tables.map(({ name }) => (
          <option key={name} value={name} />
        ))}
      </datalist>
    </form>
  </search>
));

const Problem = observer(({ store: { error, form, retry } }: Props) => {
  if (!error) return null;
  if (error.status === 401) {
    return (
      <div className="panel" role="alert">
        <h2>{form.key ? 'That key was not accepted' : 'This search needs a key'}</h2>
        <p>Enter it above. It is kept only until you leave the page.</p>
      </div>
    );
  }
  // The same question would get the same answer, so there is nothing to try again.
  if (error.status === 400) {
    return (
      <div className="panel" role="alert">
        <h2>Change the search above</h2>
        <p>{error.message}</p>
      </div>
    );
  }
  return (
    <div className="panel error" role="alert">
      <h2>The search did not work</h2>
      <p>{error.message}</p>
      <button type="button" onClick={retry}>
        Try again
      </button>
    </div>
  );
});

/** The button may go with the last page, so the focus moves on to the first new hit. */
async function showMore(store: SearchStore): Promise<void> {
  const { length } = store.hits;
  store.showMore();
  await when(() => !store.loading);
  requestAnimationFrame(() => {
    if (!isTyping()) document.querySelectorAll<HTMLElement>('.hit')[length]?.focus();
  });
}

const Results = observer(({ store }: Props) => (
  <>
    <div role="status">
      <p className={store.loading ? 'status busy' : 'status'}>{statusOf(store)}</p>
      {!store.loading && !store.error && store.hits.length === 0 && (
        <div className="panel">
          <h2>{store.answered ? `Nothing found for “${store.answered}”` : 'The index is empty'}</h2>
          <p>{store.answered ? 'Try fewer or other words.' : 'Rows appear here as their changes arrive.'}</p>
        </div>
      )}
    </div>
    {store.notice && !store.error && <p className="notice">{store.notice}</p>}
    <ol aria-label="Results" aria-busy={store.loading}>
      {store.hits.map((hit) => (
        <HitCard key={hit.id} hit={hit} query={store.answered} />
      ))}
    </ol>
    <Problem store={store} />
    {store.nextOffset !== null && !store.error && (
      <button type="button" className="more" onClick={() => showMore(store)}>
        Show more
      </button>
    )}
  </>
));

export function SearchPage({ store, setup }: Props & { setup: Setup }): ReactElement {
  useEffect(() => {
    document.addEventListener('keydown', moveFocus);
    return () => document.removeEventListener('keydown', moveFocus);
  }, []);
  return (
    <>
      <h1>Search</h1>
      <SearchForm store={store} setup={setup} />
      <Results store={store} />
    </>
  );
}
