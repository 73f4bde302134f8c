import type { Change } from '../../shared/change.js';
import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import type { Decoded, Form } from '../../shared/debezium/decoded.js';
import { DebeziumDecoder } from '../../shared/debezium/decoder.js';
import { decoderOptions } from '../../shared/debezium/table-decoder.js';
import { WholeRows } from '../../shared/debezium/whole-rows.js';
import { createMask } from '../../shared/masking.js';
import type { SourceRecord } from '../../shared/record.js';
import { formatColumnType } from '../../shared/values/column-type.js';
import { plural } from '../print.js';
import { describeForm, diffLines, headline } from './diff.js';

/** Old rows are remembered to show what an update changed, but a long file must not fill memory. */
const CHANGES_REMEMBERED = 100_000;

/** Shows one table's changes as the sinks would get them. It reads no store and writes nothing. */
export class TableView {
  private readonly decoder: DebeziumDecoder;
  private readonly mask: (change: Change) => Change;
  private readonly types = new Map<string, string>();
  private rows = new WholeRows();
  private changes = 0;
  private form = '';

  constructor(context: Context, table: Table) {
    this.decoder = new DebeziumDecoder(decoderOptions(context, table));
    this.mask = createMask(table, context.config.hashKey);
  }

  async decode(records: readonly SourceRecord[]): Promise<Decoded[]> {
    const decoded = await this.decoder.decode(records);
    return decoded.map((one) => (one.kind === 'change' ? { ...one, change: this.mask(one.change) } : one));
  }

  describe(change: Change, form: Form, width: number): string[] {
    return [...this.news(change, form), headline(change), ...this.effect(change, width)];
  }

  /** The form and the types, where they are not what they were. */
  private news(change: Change, form: Form): string[] {
    if (change.tombstone || change.range || change.op === 'truncate') return [];
    const described = describeForm(form, change);
    const lines = described === this.form ? [] : [`# ${change.table}: ${described}`];
    this.form = described;
    for (const { name, type, inferred } of change.columns) {
      const text = formatColumnType(type) + (inferred ? ' (inferred)' : '');
      if (this.types.get(name) !== text) lines.push(`#   ${name}: ${text}`);
      this.types.set(name, text);
    }
    return lines;
  }

  private effect(change: Change, width: number): string[] {
    if (++this.changes % CHANGES_REMEMBERED === 0) this.rows = new WholeRows();
    const { key, op, range, missing } = change;
    const known = key ? this.rows.get(key) : undefined;
    const updates = this.rows.apply([change]);
    if (op === 'truncate' || range) return [`  removes ${plural(updates.length, 'row')} seen so far`];
    if (key && updates.length === 0 && (known || op !== 'delete')) return ['  changes nothing'];
    const after = key ? (this.rows.get(key) ?? null) : change.after;
    const unknown = missing.filter((column) => after?.[column] === undefined);
    const before = known ?? change.before;
    return [
      ...diffLines(before, after, key, width),
      ...(unknown.length > 0 ? [`  not sent: ${unknown.join(', ')}`] : []),
    ];
  }
}
