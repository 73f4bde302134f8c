import { AzureMonitorMetricExporter, AzureMonitorTraceExporter } from '@azure/monitor-opentelemetry-exporter';
import { metrics, trace } from '@opentelemetry/api';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { Context } from '../../shared/context.js';
import { rememberSecret } from '../../shared/secrets.js';
import { azureCredential } from '../../shared/stores/azure-account.js';
import { SCOPE } from './meter.js';

const METRICS_INTERVAL_MS = 30_000;

/** Sends traces and metrics to Application Insights, and what is left of them when the context closes. */
export async function exportToApplicationInsights(context: Context, connectionString: string): Promise<void> {
  rememberSecret(connectionString);
  // Otherwise the exporter asks the machine's metadata service about itself and reports its own use to Microsoft.
  process.env.APPLICATION_INSIGHTS_NO_STATSBEAT ??= 'true';
  const usesIdentity = /Authorization=AAD/i.test(process.env.APPLICATIONINSIGHTS_AUTHENTICATION_STRING ?? '');
  const credential = usesIdentity ? await azureCredential() : undefined;
  const options = { connectionString, credential, disableOfflineStorage: true };
  const resource = resourceFromAttributes({ 'service.name': process.env.WEBSITE_SITE_NAME ?? SCOPE });

  const spans = new BatchSpanProcessor(new AzureMonitorTraceExporter(options));
  const tracers = new BasicTracerProvider({ resource, spanProcessors: [spans] });
  const exporter = new AzureMonitorMetricExporter(options);
  const reader = new PeriodicExportingMetricReader({ exporter, exportIntervalMillis: METRICS_INTERVAL_MS });
  const meters = new MeterProvider({ resource, readers: [reader] });
  trace.setGlobalTracerProvider(tracers);
  metrics.setGlobalMeterProvider(meters);
  context.onClose(async () => {
    await Promise.allSettled([tracers.shutdown(), meters.shutdown()]);
  });
}
