import { classify } from '../../shared/debezium/events/classify.js';
import { tryParseJson } from '../../shared/debezium/wire/json.js';
import { isRow } from '../../shared/values/value.js';
import type { Frame } from './frame.js';
import type { Stage } from './lines.js';

const MOST_HELD = 20;
const DAMAGE = 'The line is not a change event like those after it.';

/** A heartbeat, for one, is `neither`: it may stand among flattened rows as well as among events. */
type Kind = 'record' | 'plain object' | 'neither';

function kindOf({ place, key, value, damage }: Frame): Kind {
  if (place || key) return 'record';
  const json = value && !damage ? tryParseJson(value.toString()) : undefined;
  if (!isRow(json)) return 'neither';
  const { schema, payload } = json;
  if (isRow(schema) && 'type' in schema) return 'record';
  const body = isRow(payload) ? payload : json;
  const layout = classify(body, undefined);
  if (layout === 'cloudevents' || (layout === 'envelope' && isRow(body.source))) return 'record';
  return layout === 'flattened' ? 'plain object' : 'neither';
}

/**
 * Any object passes for a flattened row. Further down a file, the records before it show that it is none. At the top
 * only those after it can.
 */
export class StraysAtTop implements Stage<Frame> {
  private held: [Frame, Kind][] | undefined = [];

  constructor(private readonly next: Stage<Frame>) {}

  push(frame: Frame): void {
    if (this.held) this.hold(this.held, frame);
    else this.next.push(frame);
  }

  end(): void {
    this.release({ asStrays: false });
    this.next.end();
  }

  private hold(held: [Frame, Kind][], frame: Frame): void {
    const kind = kindOf(frame);
    held.push([frame, kind]);
    if (kind === 'record' || held.length >= MOST_HELD) this.release({ asStrays: kind === 'record' });
  }

  private release({ asStrays }: { asStrays: boolean }): void {
    for (const [frame, kind] of this.held ?? []) {
      this.next.push(asStrays && kind === 'plain object' ? { ...frame, damage: DAMAGE } : frame);
    }
    this.held = undefined;
  }
}
