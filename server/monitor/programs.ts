// What a conf file means: one program to run for each `[kind.id]` section, which inherits from `[kind]` and `[general]`.
import { existsSync } from 'node:fs';
import { type Account, findAccount } from './account.js';
import { ConfError, parseConf, type Section, type Setting } from './conf.js';

/** A change to any of this takes a restart. */
export interface Launch extends Account {
  readonly command: readonly string[];
  /** Variables to set, or to remove where the value is null. */
  readonly environment: Readonly<Record<string, string | null>>;
}

/** In seconds, as in the file. */
export interface RestartPolicy {
  readonly initialDelay: number;
  readonly longestDelay: number;
  readonly backoff: number;
  /** A run of this length sets the delay back to the initial one. */
  readonly resetInterval: number;
}

export interface Program {
  readonly launch: Launch;
  readonly restart: RestartPolicy;
  readonly killOnChange: boolean;
  readonly logLifecycle: boolean;
}

export interface Plan {
  /** By section name, such as `fdbserver.4500`. */
  readonly programs: ReadonlyMap<string, Program>;
  /** What `[general]` or `[fdbmonitor]` now says, for a program whose own section has gone. */
  readonly killOnChange: boolean | undefined;
}

/** These speak to the monitor. Every other setting becomes a flag. */
const OWN_SETTINGS = [
  'command',
  'restart_delay',
  'initial_restart_delay',
  'restart_backoff',
  'restart_delay_reset_interval',
  'kill_on_configuration_change',
  'disable_lifecycle_logging',
  'envvars',
  'delete_envvars',
] as const;

type Settings = ReadonlyMap<string, Setting>;

export function readPlan(data: Uint8Array): Plan {
  const sections = parseConf(data);
  // More likely a file caught in the middle of being saved than a wish to stop the database.
  if (sections.size === 0) throw new ConfError(1, 'the file has no [section]');
  const inherit = (...names: string[]) => new Map(names.flatMap((name) => [...(sections.get(name)?.settings ?? [])]));
  const monitor = inherit('fdbmonitor');
  const account = findAccount(monitor.get('user'), monitor.get('group'));
  const programs = new Map<string, Program>();
  for (const [name, section] of sections) {
    const [kind, id] = name.split('.') as [string, string?];
    if (id === undefined) continue;
    const settings = withId(inherit('general', kind, name), id);
    const own = new Map([...monitor, ...settings]);
    programs.set(name, {
      launch: { command: commandOf(name, section, settings), environment: environmentOf(own), ...account },
      restart: restartPolicyOf(own),
      killOnChange: truth(own, 'kill_on_configuration_change') ?? true,
      logLifecycle: !truth(own, 'disable_lifecycle_logging'),
    });
  }
  return { programs, killOnChange: truth(inherit('fdbmonitor', 'general'), 'kill_on_configuration_change') };
}

function withId(settings: Settings, id: string): Settings {
  const fill = (text: string) => text.replaceAll('$ID', id);
  return new Map(
    [...settings].map(([name, { text, value, line }]) => [name, { text: fill(text), value: fill(value), line }]),
  );
}

function commandOf(name: string, section: Section, settings: Settings): string[] {
  const given = settings.get('command');
  // A path with spaces needs no quotes if it is the whole command.
  const command = given && existsSync(given.value) ? [given.value] : words(given);
  if (command.length === 0) throw new ConfError(section.line, `[${name}] has no command, and inherits none`);
  // Sorted, so that moving a line restarts nothing.
  for (const key of [...settings.keys()].sort()) {
    if (OWN_SETTINGS.some((own) => own === key)) continue;
    if (!key.startsWith('flag_')) command.push(`--${key}=${settings.get(key)!.value}`);
    else if (truth(settings, key)) command.push(`--${key.slice('flag_'.length)}`);
  }
  return command;
}

/** Splits at spaces, except between double quotes. */
function words(setting: Setting | undefined): string[] {
  if (!setting) return [];
  if (setting.text.split('"').length % 2 === 0) throw new ConfError(setting.line, 'a quote is not closed');
  return (setting.text.match(/(?:"[^"]*"|[^\s"])+/g) ?? []).map((word) => word.replaceAll('"', ''));
}

function environmentOf(settings: Settings): Launch['environment'] {
  const removed = words(settings.get('delete_envvars')).map((name) => [name, null]);
  const added = words(settings.get('envvars')).map((word) => {
    const match = /^([^=]+)=(.*)$/.exec(word);
    if (!match) throw new ConfError(settings.get('envvars')!.line, `envvars holds NAME=VALUE words, not "${word}"`);
    return match.slice(1);
  });
  return Object.fromEntries([...removed, ...added]) as Launch['environment'];
}

function restartPolicyOf(settings: Settings): RestartPolicy {
  const longestDelay = number(settings, 'restart_delay', 0) ?? 60;
  return {
    longestDelay,
    initialDelay: Math.min(number(settings, 'initial_restart_delay', 0) ?? 0, longestDelay),
    backoff: number(settings, 'restart_backoff', 1) ?? Math.max(longestDelay, 1),
    resetInterval: number(settings, 'restart_delay_reset_interval', 0) ?? longestDelay,
  };
}

function number(settings: Settings, name: (typeof OWN_SETTINGS)[number], least: number): number | undefined {
  const setting = settings.get(name);
  if (!setting?.value) return undefined;
  if (!/^\d{1,6}(\.\d+)?$/.test(setting.value) || Number(setting.value) < least) {
    throw new ConfError(setting.line, `${name} must be a number from ${least} to 999999, not "${setting.value}"`);
  }
  return Number(setting.value);
}

function truth(settings: Settings, name: string): boolean | undefined {
  const setting = settings.get(name);
  if (!setting?.value) return undefined;
  if (/^(true|yes|on|1)$/i.test(setting.value)) return true;
  if (/^(false|no|off|0)$/i.test(setting.value)) return false;
  throw new ConfError(setting.line, `${name} must be true or false, not "${setting.value}"`);
}
