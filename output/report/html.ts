import type { Timeline } from '../../analysis/report.ts';
import { counted } from '../../records/text/quantities.ts';
import { html, type Markup } from '../text/markup.ts';
import { subtitleOf, type Table } from '../text/table.ts';
import { contrastChart, latencyChart, timelineChart } from './charts.ts';
import { type Clock, clockOf, describeTimeSpan } from './clock.ts';
import type { Contents } from './contents.ts';
import { describeCoverage } from './coverage.ts';
import { examplesOf } from './findings.ts';
import { charted } from './overview.ts';
import type { Finding } from './report.ts';
import { contrastOf } from './series.ts';

export const HTML_ROWS = 200;

const STYLE = html`
:root { color-scheme: light dark; --line: #8884; --name: #2a7ab9; --warning: #c98200; --error: #d63c3c; --info: #888 }
body { font: 14px/1.45 system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; margin: 0; overflow-wrap: anywhere }
h2 { font-size: 1.15em; margin: 1.8em 0 .5em }
small, summary, .finding p + p { opacity: .7; font-weight: normal }
.finding { border-left: 4px solid; padding: .1em .8em; margin: .7em 0 }
.finding p { margin: .15em 0; color: CanvasText; overflow-wrap: anywhere }
.ok { color: #2f9e5b } .name { color: var(--name) } .warning { color: var(--warning) } .error { color: var(--error) } .info { color: var(--info) }
.finding.follows { margin-left: 2em } .finding:target { background: var(--line) } .finding details { color: CanvasText }
code { white-space: pre-wrap } summary { cursor: pointer } svg { width: 100%; min-width: 700px } rect { fill: currentColor } .silent { opacity: .3 }
line { stroke: var(--line) } text { font-size: 11px; fill: CanvasText; opacity: .7 } text.title { font-size: 12px; opacity: 1 }
.table { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2em .7em; border-bottom: 1px solid var(--line); vertical-align: top; max-width: 42em }
td { overflow-wrap: break-word } .figure { text-align: right; white-space: nowrap }`;

/** One page that needs nothing else. Its policy forbids scripts and any request, should escaping ever fail. */
export function pageHtml(
  { title, heading, report, tables, isComparison }: Contents,
  filter: string | undefined,
): string {
  const { findings, timeline, latencyDistribution: bins } = charted(report);
  const whose = isComparison && ', in the later capture';
  const clock = clockOf(report);
  const coverage = describeCoverage(report);
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}: gridtap report</title>
<style>${STYLE}</style>
<h1>${title}</h1>
<p>${heading.map((line, index) => html`${index > 0 && html`<br>`}${line}`)}${timeline && html`<br><small>${timeline.start} to ${timeline.end}</small>`}
${filter && html`<br>Filter: <code>${filter}</code>`}</p>
<h2>Findings</h2>
${findings.map((one, index) => finding(one, index, clock, timeline))}${coverage && html`<p>${coverage}</p>`}
${timeline && html`<h2>Time${whose}</h2>\n<div class="table">${timelineChart(charted(report), timeline)}</div>`}
${bins.length > 0 && html`<h2>Requests by latency${whose}</h2>\n<div class="table">${latencyChart(bins)}</div>`}
${tables.map(table)}
</html>
`.source;
}

function finding(one: Finding, index: number, clock: Clock, timeline: Timeline | undefined): Markup {
  const { severity, code, cause, text, next, filter, examples } = one;
  const contrast = contrastOf(one);
  return html`<div id="finding-${index + 1}" class="finding ${severity}${cause && ' follows'}">
<p><b class="${severity}">${index + 1}. ${severity}: ${code}</b> ${text} <small>${describeTimeSpan(one, clock)}</small></p>
<p>${next} Filter: <code>${filter}</code></p>
${contrast && timeline && html`<div class="table">${contrastChart(contrast, timeline, clock)}</div>`}
<details><summary>${counted(examples.length, 'example record')}</summary>${grid(examplesOf(one, clock))}</details></div>
`;
}

function table(whole: Table): Markup {
  return html`<h2>${whole.title} <small>${subtitleOf(whole, whole.rows.length)}</small></h2>\n${grid(whole)}\n`;
}

function grid({ columns, rows }: Table): Markup {
  const used = [...columns.entries()].filter(([index]) => rows.some(({ cells }) => cells[index]?.text));
  const heading = used.map(([, column]) => html`<th class="${column.isFigure && 'figure'}">${column.title}</th>`);
  const body = rows.map(({ cells }) => {
    const row = used.map(
      ([index, { isFigure }]) =>
        html`<td class="${isFigure && 'figure '}${cells[index]?.tone}">${cells[index]?.text}</td>`,
    );
    return html`<tr>${row}</tr>\n`;
  });
  return html`<div class="table"><table><tr>${heading}</tr>\n${body}</table></div>`;
}
