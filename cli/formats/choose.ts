import type { Vocabulary } from '../../analysis/filter/vocabulary.ts';
import { writeRecord } from '../../analysis/json/record-writer.ts';
import type { FormatArguments } from '../options.ts';
import type { Output } from '../output.ts';
import { UsageError } from '../usage-error.ts';
import { ColumnWriter, DEFAULT_COLUMNS } from './columns.ts';
import type { RecordWriter } from './format.ts';
import { SummaryWriter } from './summary.ts';
import { TreeWriter } from './tree.ts';

/** Checks the options first, so that a mistake in them creates no file. */
export async function chooseWriter(
  { format = 'summary', field, ranges = false, output: path }: FormatArguments,
  vocabulary: Vocabulary,
): Promise<(output: Output) => RecordWriter> {
  if (field && (format === 'tree' || format === 'parquet'))
    throw new UsageError(`-e picks columns, which --format ${format} does not take; use summary, csv or json`);
  if (ranges && format !== 'tree' && (format !== 'json' || field))
    throw new UsageError('--ranges adds the tree to whole JSON records; use it with --format json and without -e');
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
      const { ParquetWriter } = await import('./parquet.ts');
      return (output) => new ParquetWriter(output);
    }
  }
}
