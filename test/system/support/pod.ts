import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { clientsFor } from '../../support/gateway.js';
import { spawnDepthgate } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { render } from './helm.js';
import { run } from './tools.js';

function variablesOf({ env = [] }, secrets, podName?) {
  const read = ({ secretKeyRef, fieldRef }) =>
    fieldRef
      ? { 'metadata.name': podName }[fieldRef.fieldPath]
      : secrets[secretKeyRef.name][secretKeyRef.key];
  return Object.fromEntries(env.map(({ name, value, valueFrom }) => [name, value ?? read(valueFrom)]));
}

/** A scratch folder with what the volume holds. A claim keeps its folder in `claims`. */
function folderOf({ name, downwardAPI, projected, persistentVolumeClaim }, { annotations, secrets, claims }) {
  const folder = dirname(scratchFile(name));
  if (persistentVolumeClaim) return (claims[persistentVolumeClaim.claimName] ??= folder);
  const files = projected
    ? projected.sources.flatMap(({ secret }) =>
        secret.items.map(({ key, path }) => [path, secrets[secret.name][key]]),
      )
    : (downwardAPI?.items ?? []).map(({ path, fieldRef }) => [
        path,
        annotations[/^metadata\.annotations\['(.*)'\]$/.exec(fieldRef.fieldPath)[1]],
      ]);
  for (const [file, text] of files) writeFileSync(join(folder, file), text);
  return folder;
}

/** The container's arguments, with its variables filled in and scratch folders in place of the mounts. */
function argumentsOf({ containers: [container], volumes }, variables, cluster) {
  let args = container.args.map((arg) =>
    arg.replace(/\$\((\w+)\)/g, (text, name) => variables[name] ?? text),
  );
  for (const { name, mountPath } of container.volumeMounts) {
    const folder = folderOf(
      volumes.find((volume) => volume.name === name),
      cluster,
    );
    args = args.map((arg) => arg.replace(new RegExp(`=${mountPath}(?=/|$)`), `=${folder}`));
  }
  // Any other path would be on the pod's read-only root, and here on this machine's.
  expect(args.filter((arg) => arg.includes('=/') && !arg.includes(`=${tmpdir()}`))).toEqual([]);
  return args;
}

/**
 * Does what a kubelet would with a pod of `deployment`, for a process on this machine: its arguments, variables and
 * files are those rendered. `secrets` stands for the namespace's Secrets, `claims` for its volumes, and `env` for
 * what else sets variables. It returns once the log has the text `logged`.
 */
export async function startPod(
  values,
  { secrets = {}, env = {}, claims = {}, deployment = 'depthgate', logged = 'Listening on' } = {},
) {
  const chart = await render({
    ...values,
    containerPort: await freePort(),
    metricsPort: values.metricsPort ? await freePort() : 0,
  });
  const { metadata, spec } = chart.find('Deployment', deployment).spec.template;
  const [container] = spec.containers;
  const urlOf = (port) =>
    `http://127.0.0.1:${container.ports.find(({ name }) => name === port).containerPort}`;
  const [{ port, targetPort }] = chart.find('Service', 'depthgate').spec.ports;
  const url = urlOf(targetPort);

  const name = `${deployment}-0`;
  const variables = { ...env, ...variablesOf(container, secrets, name) };
  const args = argumentsOf(spec, variables, { annotations: metadata.annotations, secrets, claims });
  if (args.includes('--role=edge')) {
    // An edge uses no exchange. Should a bug make it try, it finds one where nothing listens, and not Binance.
    const nowhere = `127.0.0.1:${await freePort()}`;
    args.push('--rest-url', `http://${nowhere}`, '--ws-url', `ws://${nowhere}`);
  }
  const started = spawnDepthgate(args, { env: variables });
  await expect.poll(() => started.stderr.join('\n')).toContain(logged);

  return {
    ...started,
    ...clientsFor(url),
    url,
    urlOf,
    chart,
    name,
    claims,
    variables,
    /** The status that `startupProbe`, `livenessProbe` or `readinessProbe` gets. */
    async probe(name) {
      const { httpGet } = container[name];
      const response = await fetch(urlOf(httpGet.port) + httpGet.path);
      await response.text();
      return response.status;
    },
    /** Runs the `helm test` pod's command, with this process's address in place of the Service's. */
    helmTest(testSecrets = secrets) {
      const [test] = chart.find('Pod').spec.containers;
      expect(test.args).toEqual([`http://depthgate:${port}`]);
      const [command, ...args] = [...test.command, url];
      return run(command, args, { env: { PATH: process.env.PATH, ...variablesOf(test, testSecrets) } });
    },
  };
}
