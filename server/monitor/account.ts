import { readFileSync } from 'node:fs';
import { ConfError, type Setting } from './conf.js';

/** Whom a program runs as. Undefined for the monitor's own. */
export interface Account {
  readonly uid: number | undefined;
  readonly gid: number | undefined;
}

/** Takes names or numbers. A user who is given without a group gets the one in the password file, never the monitor's. */
export function findAccount(user: Setting | undefined, group: Setting | undefined): Account {
  const [uid, ownGid] = user?.value ? lookUp('/etc/passwd', user) : [];
  const [gid = ownGid] = group?.value ? lookUp('/etc/group', group) : [];
  const account = {
    uid: uid === process.getuid?.() ? undefined : uid,
    gid: gid === process.getgid?.() ? undefined : gid,
  };
  if ((account.uid !== undefined || account.gid !== undefined) && process.getuid?.() !== 0) {
    throw new ConfError((user ?? group)!.line, 'only root can run programs as another user or group');
  }
  return account;
}

/** The numbers that follow the name and the password. */
function lookUp(path: string, { value, line }: Setting): number[] {
  for (const entry of readFileSync(path, 'utf8').split('\n')) {
    const [name, , ...numbers] = entry.split(':');
    if (name === value || numbers[0] === value) return numbers.map(Number);
  }
  if (!/^\d{1,9}$/.test(value)) throw new ConfError(line, `"${value}" is not in ${path}`);
  return [Number(value), Number(value)];
}
