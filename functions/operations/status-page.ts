import type { SinkStatus, Status } from './status.js';
import { STATUS_HEADING, stateOf, statusCells, statusNotes } from './status-text.js';

const REFRESH_SECONDS = 15;
const STATE_COLUMN = STATUS_HEADING.indexOf('State');

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; margin: 0 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .5rem 1rem .5rem 0; border-bottom: 1px solid #8885; white-space: nowrap }
td:last-child { white-space: normal; min-width: 14rem }
.ok { color: light-dark(#116329, #56d364); font-weight: 600 }
.failing, .behind, .dead, .unknown { color: light-dark(#b42318, #ff7b72); font-weight: 600 }
li { margin: .4rem 0; overflow-wrap: anywhere }`;

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Notes mark commands with backticks, as in a terminal. */
function noteOf(note: string): string {
  return `<li>${escapeHtml(note).replace(/`([^`]+)`/g, '<code>$1</code>')}</li>`;
}

function rowOf(sink: SinkStatus, now: number): string {
  const cells = statusCells(sink, now).map(
    (cell, column) => `<td${column === STATE_COLUMN ? ` class="${stateOf(sink)}"` : ''}>${escapeHtml(cell)}</td>`,
  );
  return `<tr>${cells.join('')}</tr>`;
}

export function statusPage(status: Status): Response {
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="${REFRESH_SECONDS}">
<title>cdc-fanout status</title>
<style>${STYLE}</style>
<h1>cdc-fanout status</h1>
<p>As of ${new Date(status.time).toUTCString()}. This page reloads every ${REFRESH_SECONDS} seconds.</p>
<ul>${statusNotes(status).map(noteOf).join('')}</ul>
<div class="scroll" role="region" aria-label="Tables and sinks" tabindex="0"><table>
<tr>${STATUS_HEADING.map((heading) => `<th scope="col">${heading}</th>`).join('')}</tr>
${status.sinks.map((sink) => rowOf(sink, status.time)).join('\n')}
</table></div>`;
  const headers = {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    'cache-control': 'no-store',
  };
  return new Response(html, { headers });
}
