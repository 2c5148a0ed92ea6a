import { ColumnWriter, DEFAULT_COLUMNS } from '../../output/record/columns.ts';
import { writeRecord } from '../../output/record/json.ts';
import { SummaryWriter } from '../../output/record/summary.ts';
import { TreeWriter } from '../../output/record/tree.ts';
import type { RecordWriter } from '../../output/record/writer.ts';
import type { Vocabulary } from '../../records/filter/vocabulary.ts';
import type { FormatArguments } from '../options/groups.ts';
import { UsageError } from '../usage-error.ts';
import type { Output } from './output.ts';

/** Checks the options first, so that a mistake in them creates no file. */
export async function chooseWriter(
  { format = 'summary', field, ranges = false, output: path }: FormatArguments,
  vocabulary: Vocabulary,
): Promise<(output: Output) => RecordWriter> {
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
      return (output) => new SummaryWriter(output);
    case 'tree':
      return (output) => new TreeWriter(output);
    case 'json':
      return (output) => ({
        needsTree: true,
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
