/**
 * Loads the Kubernetes library's `KubeConfig` without its 900 generated models and clients, which cost 0.6 s and 45 MB.
 * Its module imports them all for the sake of two small parts, so that one import is led to those parts alone.
 */
import modules, { type ResolveHook } from 'node:module';
import type { KubeConfig } from '@kubernetes/client-node';

export const resolve: ResolveHook = (specifier, context, next) => {
  const isWhole =
    specifier === './gen/index.js' && context.parentURL?.endsWith('/@kubernetes/client-node/dist/config.js');
  return next(isWhole ? new URL('library-parts.js', import.meta.url).href : specifier, context);
};

let loading: Promise<{ KubeConfig: typeof KubeConfig }> | undefined;

/** Before Node.js 22.15 the hook needs a thread and slows every later import, so call this after other imports. */
export async function emptyKubeConfig(): Promise<KubeConfig> {
  loading ??= load();
  return new (await loading).KubeConfig();
}

function load() {
  const { registerHooks } = modules as { registerHooks?: (hooks: { resolve: ResolveHook }) => void };
  try {
    if (registerHooks) registerHooks({ resolve });
    else modules.register(import.meta.url);
  } catch {
    // Where hooks are refused, the library loads whole.
  }
  return import('@kubernetes/client-node/dist/config.js');
}
