/** A command's answer is stored as it was written, and read as a script would read it. */
import { readFileSync } from 'node:fs';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { jsonLines, scratchFile } from '../support/cli.ts';

/** `run` gives the status, stdout and stderr of a build's command. */
export async function answerTo({ form, args }, run) {
  const file = form === 'parquet' ? scratchFile('export.parquet') : undefined;
  const { status, stdout, stderr } = await run(file ? [...args, '-o', file] : args);
  const answer = { status, output: file ? readFileSync(file, 'base64') : form === 'status' ? '' : stdout };
  // It would tell of damage, or of packets that were not read.
  if (form === 'recording') answer.stderr = stderr;
  if (form !== 'report' || status !== 0) return answer;
  // A finding's filter may be spelled anew. What counts is the records that it selects.
  answer.selections = [];
  for (const { filter } of JSON.parse(stdout).findings) {
    const selected = await run(['decode', ...args.slice(1, args.indexOf('--format')), '-Y', filter, '-e', 'n']);
    answer.selections.push(selected.stdout.trim().replaceAll('\n', ' '));
  }
  return answer;
}

const setOf = (names) => Object.fromEntries(names.map((name) => [name, true]));
const rowOf = (names, cells) => Object.fromEntries(names.map((name, column) => [name, cells[column]]));

function csvRows(text) {
  const rows = [[]];
  for (const [, cell, end] of text.matchAll(/("(?:[^"]|"")*"|[^,\r\n]*)(,|\r?\n)/g)) {
    rows.at(-1).push(cell);
    if (end !== ',') rows.push([]);
  }
  return rows.slice(0, -1);
}

const READERS = {
  status: () => ({}),
  text: ({ output }) => ({ output }),
  json: ({ output }) => ({ records: jsonLines(output) }),
  recording: ({ output, stderr }) => ({ records: jsonLines(output), stderr }),
  help({ output }) {
    const commands = /^Commands:.*?\n\n/ms.exec(output)?.[0].match(/(?<=^ {2}gridtap )\w+/gm) ?? [];
    const flags = [...output.matchAll(/^ {2}(?:(-\w)(?:, (--[\w-]+))?| {4}(--[\w-]+))/gm)].flatMap((it) => it.slice(1));
    return { commands: setOf(commands), flags: setOf(flags.filter(Boolean)) };
  },
  fields: ({ output }) => ({ names: setOf(jsonLines(output).map(({ type, name }) => `${type} ${name}`)) }),
  columns({ output }, args) {
    const names = args.filter((_, index) => args[index - 1] === '-e');
    const lines = output.split('\n').slice(0, -1);
    return { rows: lines.map((line) => rowOf(names, line.split('\t'))) };
  },
  csv({ output }) {
    const [names, ...rows] = csvRows(output);
    return { columns: { ...names }, rows: rows.map((cells) => rowOf(names, cells)) };
  },
  async parquet({ output }) {
    const file = new Uint8Array(Buffer.from(output, 'base64')).buffer;
    const columns = parquetMetadata(file).schema.slice(1);
    const rows = await parquetReadObjects({ file, parsers: { timestampFromMicroseconds: (micros) => micros } });
    return { columns: Object.fromEntries(columns.map((column) => [column.name, column])), rows };
  },
  report({ output, selections }) {
    const report = JSON.parse(output);
    for (const [index, finding] of report.findings.entries()) finding.selected = selections[index];
    if (report.coverage) report.coverage.checked = setOf(report.coverage.checked);
    return report;
  },
};

export const read = async ({ form, args }, answer) => ({
  status: answer.status,
  ...(await READERS[form](answer, args)),
});
