import { ENGINES } from '../admin/engines.js';
import { engineOf } from '../api/cluster-defaults.js';
import type { ClusterSpec } from '../api/cluster.js';
import { CONTAINER } from '../kube/pods.js';

/** The distinct images that pod templates give for the main container. */
export function templateImages(spec: ClusterSpec): string[] {
  const containers = Object.values(spec.processes ?? {}).flatMap((each) => each.podTemplate?.spec?.containers ?? []);
  return [...new Set(containers.flatMap(({ name, image }) => (name === CONTAINER && image ? [image] : [])))];
}

function split(image: string): { repository: string; tag?: string } {
  const [, repository = image, tag] = /^(.*?)(?::([^:/@]+))?(?:@.*)?$/.exec(image) ?? [];
  return { repository, tag };
}

export function imageOf(spec: ClusterSpec, builtin: string): string {
  const configs = (spec.mainContainer?.imageConfigs ?? []).filter(
    ({ version }) => !version || version === spec.version,
  );
  const first = (key: 'baseImage' | 'tag' | 'tagSuffix') => configs.find((config) => config[key])?.[key];
  const base = templateImages(spec)[0] ?? first('baseImage');
  if (base && split(base).repository !== base) return base;
  const { repository } = ENGINES[engineOf(spec)];
  if (!repository && !base && !first('tag') && !first('tagSuffix')) return builtin;
  const standard = repository ? { repository, tag: spec.version } : split(builtin);
  return `${base ?? standard.repository}:${first('tag') ?? (standard.tag ?? 'latest') + (first('tagSuffix') ?? '')}`;
}
