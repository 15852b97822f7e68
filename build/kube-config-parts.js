// All that `KubeConfig` takes from the library's generated code. It would import 900 models and clients for these two,
// at a cost of 45 MB, so the build leads that import here.
export { createConfiguration } from '@kubernetes/client-node/dist/gen/configuration.js';
export { ServerConfiguration } from '@kubernetes/client-node/dist/gen/servers.js';
