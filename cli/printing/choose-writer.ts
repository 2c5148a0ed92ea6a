import { clockFor } from '../../output/record/clock.ts';
import { ColumnWriter, DEFAULT_COLUMNS } from '../../output/record/columns.ts';
import { withBytes } from '../../output/record/hex-dump.ts';
import { writeRecord } from '../../output/record/json.ts';
import { SummaryWriter } from '../../output/record/summary.ts';
import { TreeWriter } from '../../output/record/tree.ts';
import type { RecordWriter } from '../../output/record/writer.ts';
import type { Vocabulary } from '../../records/filter/vocabulary.ts';
import type { FormatArguments } from '../options/groups.ts';
import { timeStyleOf } from '../options/tshark.ts';
import { UsageError } from '../usage-error.ts';
import type { Output } from './output.ts';
import { warn } from './stderr.ts';

/** Checks the options first, so that a mistake in them creates no file. */
export async function chooseWriter(
  args: FormatArguments,
  vocabulary: Vocabulary,
): Promise<(output: Output) => RecordWriter> {
  const { format = 'summary', field, ranges = false, output: path, bytes, framing } = args;
  const clock = clockFor(timeStyleOf(args.time));
  const isForReading = !field && (format === 'summary' || format === 'tree');
  if ((bytes || clock) && !isForReading)
    throw new UsageError(
      `${bytes ? '-x' : '-t'} applies to the summary and the tree; other formats have ${bytes ? '--ranges' : 'the fields time and frame.time_relative'}`,
    );
  const named = /\.(json|csv|parquet)$/i.exec(path ?? '')?.[1]?.toLowerCase();
  if (named && args.format === undefined) warn(`${path} gets text, whatever its name says; add --format ${named}`);
  const dumping = (writer: RecordWriter, output: Output): RecordWriter => (bytes ? withBytes(writer, output) : writer);
  if (field && (format === 'tree' || format === 'parquet'))
    throw new UsageError(`-e picks columns, which --format ${format} does not take; use summary, csv or json`);
  if (ranges && format !== 'tree' && (format !== 'json' || field))
    throw new UsageError(
      '--ranges adds byte ranges to complete JSON records; use it with --format json and without -e',
    );
  if (field || format === 'csv') {
    const columns = (field ?? DEFAULT_COLUMNS).map((name) => [name, vocabulary.resolve(name)] as const);
    return (output) => new ColumnWriter(output, columns, format === 'csv' || format === 'json' ? format : 'tabs');
  }
  switch (format) {
    case 'summary':
      return (output) => dumping(new SummaryWriter(output, clock), output);
    case 'tree':
      return (output) => dumping(new TreeWriter(output, framing, clock), output);
    case 'json':
      return (output) => ({
        needsTree: true,
        mayLag: true,
        ignoresMeanings: !ranges,
        write: (record) => writeRecord(output.pending, record, ranges),
      });
    case 'parquet': {
      if (path === undefined) throw new UsageError('--format parquet needs --output FILE');
      const { ParquetWriter } = await import('../../output/record/parquet.ts');
      return (output) => new ParquetWriter(output);
    }
  }
}
