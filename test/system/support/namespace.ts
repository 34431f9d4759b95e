import { expect } from 'vitest';
import type { ControlPlane } from './control-plane.js';
import { helm } from './helm.js';

const READY = { phase: 'Running', conditions: [{ type: 'Ready', status: 'True' }] };

/** A namespace at the restricted Pod Security level, for one release named depthgate. */
export async function createNamespace({ api, kubeconfig }: ControlPlane, name: string, major: number) {
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  await api('/api/v1/namespaces', 'POST', { metadata: { name, labels } });
  const core = (path, method?, body?) => api(`/api/v1/namespaces/${name}/${path}`, method, body);
  const apps = (path, method?, body?) => api(`/apis/apps/v1/namespaces/${name}/${path}`, method, body);
  const names = async (kind: string) => (await core(kind)).items.map(({ metadata }) => metadata.name);
  const pods = async () => (await core('pods')).items;
  await expect.poll(() => names('serviceaccounts')).toContain('default');

  /** Reports every pod as ready, as a kubelet would, and tells whether that has ended each rollout. */
  async function isRolledOut() {
    for (const { metadata, status } of await pods()) {
      if (status.phase === 'Running') continue;
      await core(`pods/${metadata.name}/status`, 'PATCH', { status: READY });
    }
    return (await apps('deployments')).items.every(
      ({ metadata, spec, status }) =>
        status.observedGeneration === metadata.generation &&
        [status.replicas, status.updatedReplicas, status.readyReplicas].every((n) => n === spec.replicas),
    );
  }

  return {
    core,
    apps,
    names,
    pods,
    helm: (command: string, args: string[] = [], values?: object) =>
      helm([command, 'depthgate', ...args, '--namespace', name], values, major, kubeconfig),
    finishRollout: () => expect.poll(isRolledOut).toBe(true),
    replicas: async () => (await apps('deployments/depthgate')).spec.replicas,
    /** The settings file that this pod would read if it started now. */
    async settingsOf({ metadata, spec }) {
      const { configMap } = spec.volumes.find((volume) => volume.name === 'settings');
      if (!configMap) return metadata.annotations['depthgate/settings'];
      return (await core(`configmaps/${configMap.name}`)).data['settings.yaml'];
    },
  };
}
