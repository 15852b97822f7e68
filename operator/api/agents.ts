/** The fields that a backup and a restore share: where the files are, and the agents that move them. */
import * as z from 'zod';
import { blocking, field, withRules } from './fields.js';
import { customParameters, podTemplate } from './processes.js';

export const DEFAULT_BUCKET = 'fdb-backups';
export const DEFAULT_CREDENTIALS_KEY = 'credentials';

export const objectName = z
  .string()
  .max(253)
  .regex(/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/, 'write the name of an object in this namespace');

/** No part starts with a dot, so it cannot leave its folder or prefix. */
const relativePath = z
  .string()
  .max(1024)
  .regex(
    /^\w[\w.:=+-]*(\/\w[\w.:=+-]*)*$/,
    'use letters, digits and _.:=+- in parts that start with a letter or digit, joined by /',
  );

// Nothing in a backup URL is escaped, so each field leaves out the characters that would end it.
const blobStoreConfiguration = z.strictObject({
  accountName: z
    .string()
    .max(4096)
    .regex(/^([!-%'->A-~]*@)?([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/, 'write it as KEY@HOST or KEY@HOST:PORT')
    .describe('KEY@HOST[:PORT]. Leave KEY empty to take it from the credentials. The default port is 443, or 80.'),
  bucket: field(
    z
      .string()
      .regex(/^[A-Za-z0-9][\w.-]{2,62}$/, 'use 3 to 63 letters, digits, _, . and -')
      .max(63),
    `The default is ${DEFAULT_BUCKET}.`,
  ),
  backupName: field(relativePath, "The backup's name in the bucket. The default is the name of this resource."),
  urlParameters: field(
    z
      .array(
        z
          .string()
          .max(1024)
          .regex(/^\w+=[ -%'-~]*$/, 'write one name=value in ASCII, without &'),
      )
      .max(100),
    'Parameters of the backup URL, such as secure_connection=0 or region=eu-west-1. They are passed on as written.',
  ),
});

export const agentFields = {
  blobStoreConfiguration: field(blobStoreConfiguration, 'An S3 store that holds the backup.'),
  volume: field(
    z.strictObject({
      claimName: objectName.describe('A claim that all agents can mount at once.'),
      path: field(relativePath, 'The folder on it. The default is the name of this resource.'),
    }),
    'A volume that holds the backup.',
  ),
  credentialsSecretRef: field(
    z.strictObject({
      name: objectName.describe('A Secret in this namespace.'),
      key: field(
        z
          .string()
          .max(253)
          .regex(/^\w[\w.-]*$/, 'write the name of one entry of the Secret'),
        `The entry that holds FoundationDB's credentials file. The default is ${DEFAULT_CREDENTIALS_KEY}.`,
      ),
    }),
    'The keys for the S3 store. Only the agents get them.',
  ),
  podTemplateSpec: field(podTemplate, "What the agents' pods are built on."),
  customParameters: field(customParameters, 'Further flags of backup_agent, as name=value.'),
  encryptionKeyPath: blocking(z.string().max(4096), 'The key that the files are encrypted with.'),
};

export type AgentSpec = z.infer<z.ZodObject<typeof agentFields>>;

export const version = z.int().min(0);

/** A backup's or restore's name is the value of a label. */
export function withShortName<S extends z.ZodType<{ metadata: { name: string } }>>(resource: S): S {
  return withRules(resource, {
    rule: 'size(self.metadata.name) <= 63',
    message: 'metadata.name must have at most 63 characters',
    holds: ({ metadata }) => metadata.name.length <= 63,
  });
}
