import { metrics, type Tracer, trace } from '@opentelemetry/api';
import type { Context } from '../../shared/context.js';
import { classify } from '../../shared/errors.js';
import { publishMetrics, SCOPE } from './meter.js';

/** Uses OpenTelemetry's global providers, so an SDK that the user loads first gets our spans and metrics too. */
export function tracerOf(context: Context): Promise<Tracer> {
  return context.resource('telemetry', async () => {
    const connectionString = process.env.APPLICATIONINSIGHTS_CONNECTION_STRING;
    try {
      if (connectionString) {
        await (await import('./application-insights.js')).exportToApplicationInsights(context, connectionString);
      }
    } catch (error) {
      const remedy = 'Check APPLICATIONINSIGHTS_CONNECTION_STRING. Changes are applied all the same.';
      context.log.warn(classify(error, 'Telemetry is off').message, { remedy });
    }
    publishMetrics(context.metrics, metrics.getMeter(SCOPE));
    return trace.getTracer(SCOPE);
  });
}
