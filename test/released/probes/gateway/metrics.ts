/** Names, types, labels and buckets. Node's own metrics are left out, as they change with Node. */
export async function describeMetrics(gateway) {
  const { text } = await gateway.request('/metrics');
  const types = [...text.matchAll(/^# TYPE (depthgate_\w+) (\w+)/gm)];
  const series = [...text.matchAll(/^(depthgate_\w+)\{(.*)\}/gm)];
  return [
    ...types.map(([, name, type]) => `metric ${name} is a ${type}`),
    ...series.flatMap(([, name, labels]) =>
      [...labels.matchAll(/(\w+)="([^"]*)"/g)].map(
        ([pair, label]) => `metric ${name} has the label ${label === 'le' ? pair : label}`,
      ),
    ),
  ];
}
