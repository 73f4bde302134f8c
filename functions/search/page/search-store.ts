import { makeAutoObservable, observableRef } from 'mobx';
import { type Answer, type Hit, type Question, SearchError } from './api.js';

const DEBOUNCE_MS = 200;

export type Form = Omit<Question, 'offset'>;
export type Ask = (question: Question, signal: AbortSignal) => Promise<Answer>;

/** The page's state. Only the answer to the latest question ever reaches it. */
export class SearchStore {
  hits: readonly Hit[] = [];
  /** The text that `hits` answer. */
  answered = '';
  nextOffset: number | null = null;
  notice: string | undefined = undefined;
  error: SearchError | undefined = undefined;
  loading = false;
  needsKey = false;
  private latest = new AbortController();
  private offset = 0;

  constructor(
    public form: Form,
    private readonly ask: Ask,
  ) {
    makeAutoObservable<this, 'latest' | 'offset' | 'ask'>(
      this,
      { hits: observableRef, form: observableRef, latest: false, offset: false, ask: false },
      { autoBind: true },
    );
  }

  /** Searches once typing pauses. */
  edit(change: Partial<Form>): void {
    this.form = { ...this.form, ...change };
    const signal = this.supersede();
    setTimeout(() => signal.aborted || this.search(), DEBOUNCE_MS);
  }

  search(): void {
    this.load(0);
  }

  showMore(): void {
    if (this.nextOffset !== null && !this.loading) this.load(this.nextOffset);
  }

  retry(): void {
    this.load(this.offset);
  }

  /** Makes every earlier question and pending timer void. */
  private supersede(): AbortSignal {
    this.latest.abort();
    this.latest = new AbortController();
    this.loading = true;
    return this.latest.signal;
  }

  private load(offset: number): void {
    const signal = this.supersede();
    this.offset = offset;
    this.ask({ ...this.form, offset }, signal).then(
      (answer) => signal.aborted || this.show(answer),
      (error: unknown) => signal.aborted || this.fail(error),
    );
  }

  private show({ hits, nextOffset, notice }: Answer): void {
    // Rows can move between pages while the index changes.
    const earlier = this.offset > 0 ? this.hits : [];
    this.hits = [...earlier, ...hits.filter(({ id }) => !earlier.some((hit) => hit.id === id))];
    this.answered = this.form.text.trim();
    this.nextOffset = nextOffset;
    this.notice = notice;
    this.error = undefined;
    this.loading = false;
  }

  private fail(error: unknown): void {
    this.error = error instanceof SearchError ? error : new SearchError('The search failed.');
    this.needsKey ||= this.error.status === 401;
    if (this.offset === 0) this.hits = [];
    this.loading = false;
  }
}
