import type { Finding, Report } from '../../analysis/report.ts';
import { formatCount, formatMicros } from '../../records/text/quantities.ts';
import { html, type Markup } from '../text/markup.ts';
import { subtitleOf, type Table } from '../text/table.ts';
import { describeRecords, describeTotals, peakOf, type Series, seriesOf } from './overview.ts';
import { tablesOf } from './tables.ts';

const MOST_ROWS = 200;
const CHART = { width: 480, height: 90, margin: 16 } as const;

const STYLE = html`
:root { color-scheme: light dark; --line: #8884; --name: #2a7ab9; --warning: #c98200; --error: #d63c3c; --info: #888 }
body { font: 14px/1.45 system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; margin: 0; overflow-wrap: anywhere }
h2 { font-size: 1.15em; margin: 1.8em 0 .5em }
small, figcaption span, .finding p + p { opacity: .7; font-weight: normal }
.finding { border-left: 4px solid; padding: .1em .8em; margin: .7em 0 }
.finding p { margin: .15em 0; color: CanvasText; overflow-wrap: anywhere }
.name { color: var(--name) } .warning { color: var(--warning) } .error { color: var(--error) } .info { color: var(--info) }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)); gap: 1em 2em }
figure { margin: 0 } svg { width: 100% } rect { fill: currentColor } line { stroke: var(--line) }
text { font-size: 10px; fill: CanvasText; opacity: .7 }
.table { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2em .7em; border-bottom: 1px solid var(--line); vertical-align: top; max-width: 42em }
td { overflow-wrap: break-word } .figure { text-align: right; white-space: nowrap }`;

/** One page that needs nothing else. Its policy forbids scripts and any request, should escaping ever fail. */
export function reportHtml(name: string, filter: string | undefined, report: Report): string {
  const { findings, timeline } = report;
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${name}: gridtap report</title>
<style>${STYLE}</style>
<h1>${name}</h1>
<p>${describeTotals(report)}${timeline && html`<br><small>${timeline.start} to ${timeline.end}</small>`}
${filter && html`<br>Filter: <code>${filter}</code>`}</p>
<h2>Findings</h2>
${findings.length > 0 ? findings.map(finding) : html`<p>No findings.</p>`}
${timeline && html`<h2>Time</h2>\n<div class="charts">${charts(report)}</div>`}
${tablesOf(report, MOST_ROWS).map(table)}
</html>
`.source;
}

function finding(one: Finding): Markup {
  return html`<div class="finding ${one.severity}">
<p><b class="${one.severity}">${one.severity}</b> ${one.text} <small>${describeRecords(one)}</small></p>
<p>${one.next} Filter: <code>${one.filter}</code></p></div>
`;
}

function charts({ timeline, latencyDistribution: bins }: Report): Markup[] {
  if (!timeline) return [];
  const timeAt = (step: number): string =>
    new Date(Date.parse(timeline.start) + (step * timeline.stepUs) / 1000).toISOString().slice(11, 23);
  const overTime = seriesOf(timeline).map((series) => chart({ ...series, title: `${series.title} over time` }, timeAt));
  const distribution: Series = {
    title: 'requests by latency',
    tone: 'name',
    values: bins.map(({ requests }) => requests),
    format: formatCount,
  };
  return [...overTime, chart(distribution, (bin) => `<${formatMicros(bins[bin]?.belowUs ?? 0)}`)];
}

function chart(series: Series, labelOf: (index: number) => string): Markup {
  const { title, tone, values, format } = series;
  const { width, height, margin } = CHART;
  const peak = peakOf(series);
  const step = width / values.length;
  const bars = values.map((value, index) => {
    const size = Math.max(1, ((value ?? 0) / peak) * height);
    const [x, y, wide, high] = [index * step, height - size, step * 0.85, size].map((length) => length.toFixed(1));
    return (
      !!value &&
      html`<rect x="${x}" y="${y}" width="${wide}" height="${high}"><title>${labelOf(index)}: ${format(value)}</title></rect>`
    );
  });
  const last = values.length - 1;
  const labelled = last < 0 ? [] : [...new Set([0, last >> 2, last >> 1, (3 * last) >> 2, last])];
  const labels = labelled.map((index) => {
    const [x, anchor] =
      index === 0 ? [0, 'start'] : index === last ? [width, 'end'] : [(index + 0.42) * step, 'middle'];
    return html`<text x="${x.toFixed(1)}" y="${height + margin - 3}" text-anchor="${anchor}">${labelOf(index)}</text>`;
  });
  return html`<figure><figcaption><b>${title}</b> <span>${peak > 0 ? `peak ${format(peak)}` : 'none'}</span></figcaption>
<svg class="${tone}" viewBox="0 0 ${width} ${height + margin}" role="img" aria-label="${title}">
<line x1="0" x2="${width}" y1="${height}" y2="${height}"/>${bars}${labels}</svg></figure>
`;
}

function table(whole: Table): Markup {
  const { title, columns, rows } = whole;
  const used = [...columns.entries()].filter(([index]) => rows.some(({ cells }) => cells[index]?.text));
  const heading = used.map(([, column]) => html`<th class="${column.isFigure && 'figure'}">${column.title}</th>`);
  const body = rows.map(({ cells }) => {
    const row = used.map(
      ([index, { isFigure }]) =>
        html`<td class="${isFigure && 'figure '}${cells[index]?.tone}">${cells[index]?.text}</td>`,
    );
    return html`<tr>${row}</tr>\n`;
  });
  return html`<h2>${title} <small>${subtitleOf(whole, rows.length)}</small></h2>
<div class="table"><table><tr>${heading}</tr>\n${body}</table></div>
`;
}
