import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { manySymbols } from '../ingest/rest-sync/harness.js';
import { startExchange, startGateway } from '../support/gateway.js';
import { scratchFile } from '../support/scratch.js';
import { CHART, FULL_VALUES, readChartFile, render } from './support/helm.js';
import { startPod } from './support/pod.js';
import { startPrometheus } from './support/prometheus.js';
import { ensureApt, ROOT, run } from './support/tools.js';

const ALERTS = join(CHART, 'monitoring/alerts.yaml');
const [{ rules }] = parse(readChartFile('monitoring/alerts.yaml')).groups;
const dashboard = JSON.parse(readChartFile('monitoring/dashboard.json'));
const panelQueries = dashboard.panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
const promtool = () => ensureApt('promtool', 'prometheus');

const scraping = (urls, labels = {}) => ({
  global: { scrape_interval: '1s', evaluation_interval: '1s' },
  scrape_configs: [
    { job_name: 'depthgate', static_configs: [{ targets: urls.map((url) => new URL(url).host), labels }] },
  ],
});
const loadedRules = async (prometheus) => (await prometheus.api('rules')).groups[0].rules;

describe('the alerts', () => {
  it('pass promtool, with a firing and a quiet case for each', async () => {
    await run(await promtool(), ['check', 'rules', '--lint-fatal', ALERTS]);
    await run(await promtool(), ['test', 'rules', join(CHART, 'monitoring/alerts.test.yaml')]);

    const cases = parse(readChartFile('monitoring/alerts.test.yaml')).tests.flatMap(
      (test) => test.alert_rule_test,
    );
    const tested = (firing) =>
      new Set(
        cases.filter((each) => each.exp_alerts.length > 0 === firing).map(({ alertname }) => alertname),
      );
    const names = new Set(rules.map(({ alert }) => alert));
    expect(tested(true)).toEqual(names);
    expect(tested(false)).toEqual(names);
  });

  it.each(rules)('$alert names its heading on the operations page', ({ alert, annotations }) => {
    expect(annotations.description).toBe(`See ${alert} in depthgate's docs/operations.md`);
    expect(readFileSync(join(ROOT, 'docs/operations.md'), 'utf8')).toContain(`\n### ${alert}\n`);
  });

  it('have no link until the chart is told where the runbook is', async () => {
    const { find } = await render({ prometheusRule: { enabled: true } });
    expect(JSON.stringify([rules, find('PrometheusRule')])).not.toContain('runbook_url');
  });

  it("are kept by the chart to its own release, with the user's labels, runbook and exceptions", async () => {
    const { find } = await render(FULL_VALUES, { release: 'spot' });
    const [rendered] = find('PrometheusRule').spec.groups;
    const kept = rules.filter(({ alert }) => alert !== 'DepthgateLinesDropped');
    expect(rendered.rules).toMatchObject(
      kept.map(({ alert, labels, annotations }) => ({
        alert,
        labels: { ...labels, team: 'trading' },
        annotations: {
          ...annotations,
          runbook_url: `https://wiki.example.com/depthgate#${alert.toLowerCase()}`,
        },
      })),
    );
    const selectors = rendered.rules.flatMap(({ expr }) => expr.match(/\b(up|depthgate_\w+)\b(\{.*?\})?/g));
    expect(
      new Set(selectors.map((selector) => selector.replace(/^\w+|, (route|status|reason)=.*(?=\})/g, ''))),
    ).toEqual(new Set([`{job="${find('Service').metadata.name}", namespace="markets"}`]));
  });

  it('see a real outage under 200 books on two replicas as one, as a plain file without Helm', async () => {
    const symbols = manySymbols(200);
    const exchange = await startExchange({ symbols, levels: 20, tickMs: 1000 });
    const args = ['--symbols', [...symbols, 'TYPOUSDT'].join(), '--no-stdout', '--max-lag', '20'];
    const gateways = await Promise.all([startGateway(exchange, args), startGateway(exchange, args)]);
    const urls = gateways.map(({ url }) => url);
    const prometheus = await startPrometheus({ ...scraping(urls), rule_files: [ALERTS] });
    const active = async () =>
      (await prometheus.api('alerts')).alerts.map(({ annotations }) => annotations.summary).sort();
    await expect.poll(() => prometheus.query('depthgate_book_live == 1')).toHaveLength(400);
    await expect.poll(active).toEqual(['No replica serves TYPOUSDT (spot: unknown-symbol)']);

    await exchange.close();
    await expect.poll(active).toEqual(['spot has 201 books down: disconnected']);
    for (const { child } of gateways) child.kill('SIGKILL');
    await expect.poll(active).toEqual(['No replica of depthgate can be scraped']);
  });
});

describe('the demo, as the chart runs it', () => {
  const values = {
    demo: true,
    prometheusRule: { enabled: true },
    serviceMonitor: { enabled: true },
    dashboard: { enabled: true },
  };

  async function startDemo() {
    const pod = await startPod(values);
    await pod.untilAllLive();
    return pod;
  }

  it('exports metrics that pass promtool, among them all that the alerts and the dashboard name', async () => {
    const pod = await startDemo();
    const { text } = await pod.request(pod.chart.find('ServiceMonitor').spec.endpoints[0].path);
    execFileSync(await promtool(), ['check', 'metrics'], { input: text });

    const exported = new Set(['up', 'ALERTS', ...text.match(/^\w+/gm)]);
    const variableQueries = dashboard.templating.list.map(({ query }) => query);
    const queries = [...rules.map(({ expr }) => expr), ...panelQueries, ...variableQueries];
    const named = queries.join('\n').match(/\bdepthgate_\w+|\w+(?=\{)/g);
    expect(named).toContain('process_cpu_seconds_total');
    expect(named.filter((name) => !exported.has(name))).toEqual([]);
  });

  it('is scraped by Prometheus, which runs the rendered rules and has data for every panel', async () => {
    const { url, chart } = await startDemo();
    const prometheus = await startPrometheus({
      ...scraping([url], { namespace: 'markets' }),
      rule_files: [scratchFile('rules.yaml', stringify(chart.find('PrometheusRule').spec))],
    });
    const shipped = chart.find('ConfigMap', 'depthgate-dashboard').data['depthgate.json'];
    expect(JSON.parse(shipped)).toEqual(dashboard);

    // Grafana fills each variable from a label, and each may use those before it.
    await expect.poll(() => prometheus.query('depthgate_book_live')).toHaveLength(2);
    const variables = { __rate_interval: '1m', __range: '1h' };
    const interpolate = (query) => query.replace(/\$(\w+)/g, (_, name) => variables[name]);
    for (const { name, query } of dashboard.templating.list.filter(({ type }) => type === 'query')) {
      const [, series, label] = /^label_values\((.+), (\w+)\)$/.exec(interpolate(query));
      const found = await prometheus.api(`label/${label}/values`, { 'match[]': series });
      expect(found, name).not.toEqual([]);
      variables[name] = found.join('|');
    }

    for (const query of panelQueries.map(interpolate)) {
      const numbers = async () => (await prometheus.query(query)).filter(({ value }) => value[1] !== 'NaN');
      await expect.poll(numbers, { message: query }).not.toEqual([]);
    }
    await expect
      .poll(() => loadedRules(prometheus))
      .toMatchObject(rules.map(({ alert }) => ({ name: alert, health: 'ok', state: 'inactive' })));
  });
});
