import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import type { Context } from '../../shared/context.js';
import { publishMetrics, SCOPE } from './meter.js';

export async function prometheusReply(context: Context): Promise<Response> {
  const reader = await context.resource('prometheus', async () => {
    const exporter = new PrometheusExporter({ preventServerStart: true });
    publishMetrics(context.metrics, new MeterProvider({ readers: [exporter] }).getMeter(SCOPE));
    return exporter;
  });
  const text = new PrometheusSerializer().serialize((await reader.collect()).resourceMetrics);
  return new Response(text, { headers: { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' } });
}
