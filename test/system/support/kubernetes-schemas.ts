import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, ROOT, run } from './tools.js';

const MODELS = [
  'kubernetes-models@4.5.1',
  '@kubernetes-models/prometheus-operator@5.0.1',
  '@kubernetes-models/gateway-api@2.0.0',
];
const CUSTOM_MODELS = {
  'monitoring.coreos.com/v1': '@kubernetes-models/prometheus-operator',
  'gateway.networking.k8s.io/v1': '@kubernetes-models/gateway-api',
};
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

function validation({ apiVersion, kind, ...body }, index) {
  const module = `${CUSTOM_MODELS[apiVersion] ?? 'kubernetes-models'}/${apiVersion}/${kind}`;
  return `import { ${kind} as Model${index} } from '${module}';
    new Model${index}(${JSON.stringify(body, null, 1)}).validate();`;
}

/**
 * Throws unless each object fits the schema of its kind. The models' validators check types and required fields
 * but allow unknown ones, so the objects are first compiled against the models' types, which do not.
 */
export async function validateObjects(objects) {
  const models = await cached(MODELS.join('+').replaceAll('/', '-'), (prefix) =>
    run('npm', ['install', '--prefix', prefix, '--ignore-scripts', '--no-audit', ...MODELS]),
  );
  const cwd = mkdtempSync(join(models, 'objects-'));
  try {
    const compilerOptions = { strict: true, module: 'NodeNext', skipLibCheck: true, types: [] };
    writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    writeFileSync(join(cwd, 'objects.mts'), objects.map(validation).join('\n'));
    await run(process.execPath, [TSC], { cwd });
    await run(process.execPath, ['objects.mjs'], { cwd });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
