import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { POLICY_FLAGS, withApple } from './apple.js';
import { run } from './host.js';
import { PAUSE_IMAGE } from './images.js';

export const NODE_NAME = 'e2e-node';

/** These addresses exist only in the node's network namespace, which has no other route. */
export const network = {
  bridge: 'cni0',
  node: '10.244.0.1',
  prefixLength: 16,
  pods: '10.244.0.0/16',
  services: '10.96.0.0/16',
  apiService: '10.96.0.1',
  apiPort: 6443,
};

export const CONTAINERD_SOCKET = '/run/containerd/containerd.sock';

/** Writes the settings of every component into `folder`, and returns the command line of each. */
export function configure(folder: string, auditLog: string) {
  const write = (name: string, content: string | object) => {
    writeFileSync(join(folder, name), typeof content === 'string' ? content : stringify(content));
    return join(folder, name);
  };
  const flags = (values: Record<string, string | number | boolean>) =>
    Object.entries(values).map(([name, value]) => `--${name}=${value}`);

  // One self-signed certificate is the authority, every server's identity and the administrator's.
  const [certificate, key] = [join(folder, 'cluster.crt'), join(folder, 'cluster.key')];
  const names = `IP:${network.node},IP:${network.apiService},DNS:kubernetes.default.svc`;
  run('openssl', [
    ...['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '30', '-keyout', key, '-out', certificate],
    ...['-subj', '/O=system:masters/CN=admin', '-addext', `subjectAltName=${names}`],
  ]);

  const server = `https://${network.node}:${network.apiPort}`;
  const kubeconfig = write('kubeconfig', {
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name: 'e2e', cluster: { server, 'certificate-authority': certificate } }],
    users: [{ name: 'admin', user: { 'client-certificate': certificate, 'client-key': key } }],
    contexts: [{ name: 'e2e', context: { cluster: 'e2e', user: 'admin' } }],
    'current-context': 'e2e',
  });

  const auditPolicy = write('audit.yaml', {
    apiVersion: 'audit.k8s.io/v1',
    kind: 'Policy',
    omitStages: ['RequestReceived'],
    rules: [{ level: 'Metadata', userGroups: ['system:serviceaccounts'] }],
  });

  const ipam = { type: 'host-local', subnet: network.pods, gateway: network.node, routes: [{ dst: network.services }] };
  const plugins = [{ type: 'bridge', bridge: network.bridge, isGateway: true, ipam }];
  write('pods.conflist', JSON.stringify({ cniVersion: '1.0.0', name: 'pods', plugins }));

  const containerd = `version = 2
root = "${folder}/containerd"
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "${PAUSE_IMAGE}"
restrict_oom_score_adj = true
disable_apparmor = true
cni = { bin_dir = "/usr/lib/cni", conf_dir = "${folder}" }
`;

  const kubelet = {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    containerRuntimeEndpoint: `unix://${CONTAINERD_SOCKET}`,
    authentication: { x509: { clientCAFile: certificate } },
    tlsCertFile: certificate,
    tlsPrivateKeyFile: key,
    clusterDNS: [network.node],
    clusterDomain: 'cluster.local',
    resolvConf: '',
    volumePluginDir: join(folder, 'volume-plugins'),
    failCgroupV1: false,
    failSwapOn: false,
    oomScoreAdj: 0,
    // An image that was collected could not be pulled again, and how full the machine's disk is should not matter.
    imageGCHighThresholdPercent: 100,
    evictionHard: { 'memory.available': '100Mi' },
  };

  const corefile = `.:53 {
  bind ${network.node} 127.0.0.1
  errors
  cache 30
  kubernetes cluster.local in-addr.arpa {
    kubeconfig ${kubeconfig}
  }
}
`;

  const etcd = 'http://127.0.0.1:2379';
  const controller = { kubeconfig, 'leader-elect': false, 'secure-port': 0 };
  return {
    kubeconfig,
    containerd: flags({ config: write('containerd.toml', containerd) }),
    etcd: flags({
      'data-dir': join(folder, 'etcd'),
      'listen-client-urls': etcd,
      'advertise-client-urls': etcd,
      'unsafe-no-fsync': true,
    }),
    'kube-apiserver': flags({
      'etcd-servers': etcd,
      'advertise-address': network.node,
      'secure-port': network.apiPort,
      'service-cluster-ip-range': network.services,
      'tls-cert-file': certificate,
      'tls-private-key-file': key,
      'client-ca-file': certificate,
      'kubelet-client-certificate': certificate,
      'kubelet-client-key': key,
      'kubelet-preferred-address-types': 'InternalIP',
      'service-account-issuer': 'https://kubernetes.default.svc',
      'service-account-key-file': key,
      'service-account-signing-key-file': key,
      'authorization-mode': 'RBAC',
      // OpenShift has this on, and it asks more of the operator's role.
      'enable-admission-plugins': 'OwnerReferencesPermissionEnforcement',
      'audit-policy-file': auditPolicy,
      'audit-log-path': auditLog,
      'audit-log-maxsize': 4096,
      ...(withApple && POLICY_FLAGS),
    }),
    'kube-controller-manager': flags({ ...controller, 'root-ca-file': certificate }),
    'kube-scheduler': flags(controller),
    'kube-proxy': flags({
      kubeconfig,
      'hostname-override': NODE_NAME,
      'oom-score-adj': 0,
      // Any other value would change a setting of the whole machine.
      'conntrack-max-per-core': 0,
    }),
    kubelet: flags({
      kubeconfig,
      config: write('kubelet.yaml', kubelet),
      'root-dir': join(folder, 'kubelet'),
      'hostname-override': NODE_NAME,
      'node-ip': network.node,
    }),
    coredns: [write('Corefile', corefile)],
  };
}
