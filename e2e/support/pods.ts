/** A pod of one container that passes the `restricted` Pod Security level, with `container` and `spec` laid over it. */
export function restrictedPod(name: string, container: object, spec: object = {}) {
  const securityContext = {
    runAsNonRoot: true,
    allowPrivilegeEscalation: false,
    readOnlyRootFilesystem: true,
    capabilities: { drop: ['ALL'] },
    seccompProfile: { type: 'RuntimeDefault' },
  };
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name },
    spec: {
      restartPolicy: 'Never',
      terminationGracePeriodSeconds: 1,
      containers: [{ name: 'main', securityContext, ...container }],
      ...spec,
    },
  };
}
