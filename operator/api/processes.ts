/** The part of a cluster's spec that shapes its pods. */
import * as z from 'zod';
import { anyObject, blocking, field, stringMap, withRules } from './fields.js';

export const PROCESS_CLASSES = [
  'storage',
  'log',
  'transaction',
  'coordinator',
  'stateless',
  'cluster_controller',
  'master',
  'commit_proxy',
  'grv_proxy',
  'proxy',
  'resolution',
  'ratekeeper',
  'data_distributor',
  'backup',
  'fast_restore',
  'router',
  'storage_cache',
  'test',
  'tester',
  'unset',
] as const;

export type ProcessClass = (typeof PROCESS_CLASSES)[number];

/** Classes whose pods get a volume, in the order in which they are asked to be coordinators. */
export const STATEFUL_CLASSES: readonly ProcessClass[] = ['coordinator', 'log', 'transaction', 'storage', 'unset'];

const podCount = (name: string) =>
  field(z.int().min(-1).max(1000), `Pods of the ${name} class. 0 means the default and -1 none.`);

export const processCounts = z.strictObject(
  Object.fromEntries(PROCESS_CLASSES.map((name) => [name, podCount(name)])) as Record<
    ProcessClass,
    ReturnType<typeof podCount>
  >,
);

const PARAMETER = '^ *[A-Za-z][A-Za-z0-9_-]+ *= *[!-~][ -~]*$';
const RESERVED =
  '^ *(datadir|logdir|command|class|connfile|(seed.)?cluster.file|(public|listen).address|machine.id|' +
  'locality.(zoneid|machineid|(instance|process).id|dns.name|conf.digest|listeners)|kill.on.configuration.change) *=';

// The API server prices a rule by the limits on its field, so these limits cannot grow much.
const customParameter = withRules(
  z.string().max(256),
  {
    rule: `self.matches('${PARAMETER}')`,
    message: 'write it as name=value on one line of ASCII, such as knob_disable_posix_kernel_aio=1',
    holds: (text) => new RegExp(PARAMETER).test(text),
  },
  {
    rule: `!self.matches('${RESERVED}')`,
    message: 'the operator sets this parameter itself; remove it',
    holds: (text) => !new RegExp(RESERVED, 'i').test(text),
  },
);

export const customParameters = z.array(customParameter).max(100);

export const templateMetadata = z.looseObject({
  labels: field(stringMap, 'Labels to add.'),
  annotations: field(stringMap, 'Annotations to add.'),
});

const named = z.array(z.looseObject({ name: z.string().describe('Its name.') }));

const container = z.looseObject({
  name: z.string().describe('The programs run in the container named foundationdb.'),
  image: field(z.string(), 'The image to run.'),
  env: field(named, 'Environment variables.'),
  volumeMounts: field(named, 'Further mounts.'),
});

export const podTemplate = z.strictObject({
  metadata: field(templateMetadata, 'Labels and annotations of the pods.'),
  spec: field(
    z.looseObject({
      containers: field(z.array(container), 'Settings of the foundationdb container, and further containers.'),
      initContainers: field(z.array(container), 'Containers to run first.'),
      volumes: field(named, 'Further volumes.'),
    }),
    'Any field of a pod; see `kubectl explain pod.spec`.',
  ),
});

const volumeClaimTemplate = z.looseObject({
  metadata: field(templateMetadata, 'Labels and annotations of the claims.'),
  spec: field(
    z.looseObject({
      dataSource: blocking(anyObject, 'Data to fill the volumes with.'),
      dataSourceRef: blocking(anyObject, 'Data to fill the volumes with.'),
    }),
    'Any field of a claim; see `kubectl explain pvc.spec`. The default is 128G of the default storage class.',
  ),
});

const processSettings = z.strictObject({
  customParameters: field(
    customParameters,
    'Further lines of foundationdb.conf, as name=value. $NAME stands for a variable of the container.',
  ),
  podTemplate: field(podTemplate, 'What the pods are built on.'),
  volumeClaimTemplate: field(volumeClaimTemplate, 'What the volume claims are built on.'),
});

export type ProcessSettings = z.infer<typeof processSettings>;

const KEYS: readonly string[] = ['general', ...PROCESS_CLASSES];

export const processes = withRules(z.record(z.string(), processSettings).meta({ maxProperties: 12 }), {
  rule: `self.all(key, key in [${KEYS.map((key) => `'${key}'`).join(', ')}])`,
  message: 'each key must be general or a class of processCounts, such as storage, log or stateless',
  holds: (value) => Object.keys(value).every((key) => KEYS.includes(key)),
});
