import type { StatusDocument } from '../../client/management/status-document.js';
import { getStatus } from '../../client/management/status.js';
import { type Commands, lookUp, UsageError } from '../command.js';
import { describeStatus, statusInBrief } from '../status-text.js';

const FORMS: Readonly<Record<string, (status: StatusDocument) => string>> = {
  minimal: statusInBrief,
  details: (status) => describeStatus(status, true),
  json: (status) => JSON.stringify(status, undefined, 4),
};

export const statusCommands: Commands = {
  status: {
    syntax: '[minimal|details|json]',
    summary: 'show the state of the cluster',
    details: [
      '  minimal   only whether the database is available',
      '  details   also the load of each process, and the coordinators',
      '  json      everything, for programs',
    ].join('\n'),
    arity: [0, 1],
    words: Object.keys(FORMS),
    async run(scope, session, [form]) {
      const format = form === undefined ? describeStatus : lookUp(FORMS, form);
      if (!format) throw new UsageError();
      session.expectDelay();
      const text = format(await getStatus(scope, session.access));
      session.print(...(session.interactive ? ['', text, ''] : [text]));
    },
  },
};
