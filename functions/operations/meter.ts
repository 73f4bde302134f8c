import type { Meter } from '@opentelemetry/api';
import type { Metrics } from '../../shared/metrics.js';

export const SCOPE = 'cdc-fanout';

/** Offers our counts to OpenTelemetry, which reads them when it exports: counting costs a batch nothing more. */
export function publishMetrics(metrics: Metrics, meter: Meter): void {
  metrics.watchNames((name, kind) => {
    const fullName = `fanout.${name}`;
    const instrument =
      kind === 'gauge' ? meter.createObservableGauge(fullName) : meter.createObservableCounter(fullName);
    instrument.addCallback((result) => {
      for (const count of metrics.all()) if (count.name === name) result.observe(count.value, count.labels);
    });
  });
}
