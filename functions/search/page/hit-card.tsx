import type { ReactElement } from 'react';
import type { Hit } from './api.js';
import { Marked } from './marked.js';

const TITLES = ['name', 'title', 'headline', 'label'];
const SENTENCE_LENGTH = 40;

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** Any table can be shown: a title, then longer texts as paragraphs, then the rest as labelled values. */
export function HitCard({ hit, query }: { hit: Hit; query: string }): ReactElement {
  const entries = Object.entries(hit.properties).flatMap(([name, value]) =>
    value === null || value === '' ? [] : { name, text: textOf(value), isText: typeof value === 'string' },
  );
  const title = entries.find(({ name }) => TITLES.includes(name.toLowerCase())) ?? entries[0];
  const others = entries.filter((entry) => entry !== title);
  const prose = others.filter(
    ({ name, text, isText }) => isText && (name === 'description' || text.length > SENTENCE_LENGTH),
  );
  return (
    <li className="hit" tabIndex={-1}>
      <h2 dir="auto">
        <Marked text={title?.text ?? hit.id} query={query} />
      </h2>
      {prose.map(({ name, text }) => (
        <p key={name} dir="auto">
          <Marked text={text} query={query} />
        </p>
      ))}
      <dl>
        {others
          .filter((entry) => !prose.includes(entry))
          .map(({ name, text }) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd dir="auto">
                <Marked text={text} query={query} />
              </dd>
            </div>
          ))}
      </dl>
    </li>
  );
}
