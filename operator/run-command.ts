import { once } from 'node:events';
import { Command, InvalidArgumentError, Option } from 'commander';
import { PACKAGE_VERSION } from '../server/protocol/release.js';
import { DEFAULT_IMAGE } from './admin/engines.js';
import { loadKubeConfig, namespaceOf } from './kube/kubeconfig.js';

interface Flags {
  kubeconfig?: string;
  namespace?: string[];
  image: string;
  imagePullPolicy?: string;
  imagePullSecret?: string[];
  leaderElect?: boolean;
  leaseName: string;
  leaseNamespace?: string;
  healthPort?: number;
  healthAddress?: string;
  metricsPort?: number;
  metricsAddress?: string;
  logLevel: string;
}

function name(text: string): string {
  if (/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/.test(text)) return text;
  throw new InvalidArgumentError('A name has lower-case letters, digits, dots and hyphens.');
}

function names(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((each) => name(each.trim()))];
}

function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('A port is a number from 1 to 65535.');
}

export function runCommand(): Command {
  return new Command('run')
    .description('run the operator against a Kubernetes cluster')
    .option('--kubeconfig <file>', "default: $KUBECONFIG, else the pod's service account")
    .option('-n, --namespace <names>', 'watch only these; repeat it or use commas (default: all)', names)
    .option('--image <image>', 'the image of the built-in engine', DEFAULT_IMAGE)
    .addOption(
      new Option('--image-pull-policy <policy>', 'for that image').choices(['Always', 'IfNotPresent', 'Never']),
    )
    .option('--image-pull-secret <names>', "for that image, in each cluster's namespace", names)
    .option('--leader-elect', 'act only while holding a Lease, so that several replicas can run')
    .option('--lease-name <name>', 'the name of the Lease', name, 'fdb-operator')
    .option('--lease-namespace <name>', "its namespace (default: the pod's or the context's)", name)
    .option('--health-port <port>', 'serve /healthz and /readyz on this port', port)
    .option('--health-address <address>', 'and on this address (default: all)')
    .option('--metrics-port <port>', 'serve /metrics for Prometheus on this port', port)
    .option('--metrics-address <address>', 'and on this address (default: all)')
    .addOption(
      new Option('--log-level <level>', 'the least that is logged')
        .choices(['trace', 'debug', 'info', 'warn', 'error'])
        .default('info'),
    )
    .action(run);
}

async function run(flags: Flags): Promise<void> {
  const stopRequested = Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
  // Loaded late, since `--help` does not need them.
  const [{ startOperator }, { pino }] = await Promise.all([import('./run.js'), import('pino')]);
  // Never ~/.kube/config: an operator should not start on whatever cluster was used last.
  const kubeConfig = loadKubeConfig({ file: flags.kubeconfig });
  const logger = pino({
    level: flags.logLevel,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  const ownNamespace = namespaceOf(kubeConfig);
  const operator = await startOperator({
    kubeConfig,
    logger,
    namespaces: flags.namespace,
    image: flags.image,
    imagePullPolicy: flags.imagePullPolicy,
    imagePullSecrets: flags.imagePullSecret,
    lease: flags.leaderElect ? { name: flags.leaseName, namespace: flags.leaseNamespace ?? ownNamespace } : undefined,
    health: flags.healthPort ? { port: flags.healthPort, address: flags.healthAddress } : undefined,
    metrics: flags.metricsPort ? { port: flags.metricsPort, address: flags.metricsAddress } : undefined,
  });
  logger.info({ version: PACKAGE_VERSION, namespaces: flags.namespace ?? 'all' }, 'started');
  await stopRequested;
  await operator.stop();
  logger.info('stopped');
  // An exec call that is still connecting would keep the process alive.
  process.exit(0);
}
