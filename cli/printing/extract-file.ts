import { causeOf } from '../../capture/capture-error.ts';
import { writeExtract } from '../../output/record/extract.ts';
import { PacketTrees } from '../../output/wireshark/packet-trees.ts';
import { NumberSet } from '../../records/extract/number-set.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Sink } from '../../records/run-source.ts';
import type { CaptureFiles, Source } from '../../records/sources/source.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import { counted } from '../../records/text/quantities.ts';
import { UsageError } from '../usage-error.ts';
import { namesStdout, OutputFile } from './output-file.ts';
import { say, warn } from './stderr.ts';

/** The -w of decode: notes which records pass, and then writes their packets. */
export class ExtractFile implements Sink {
  private readonly chosen = new NumberSet();
  private readonly files: CaptureFiles;
  private readonly file: OutputFile;

  /** Throws a UsageError. */
  constructor(
    private readonly path: string,
    { files }: Source,
    private readonly hasTrees = false,
  ) {
    if (namesStdout(path)) throw new UsageError('-w needs the name of a file');
    if (!files)
      throw new UsageError(
        '-w reads its packets again, so it needs capture files and not a pipe, -i or --raw; save the capture first',
      );
    this.files = files;
    this.file = new OutputFile(path, true);
  }

  record({ n }: TrafficRecord): void {
    this.chosen.add(n);
  }

  async write(settings: PipelineSettings, wasCutShort: boolean): Promise<void> {
    const { path, chosen, file } = this;
    if (wasCutShort || chosen.size === 0) {
      warn(`${path} is not written, since ${wasCutShort ? 'the run was cut short' : 'there is no record to save'}`);
      return;
    }
    const trees = this.hasTrees ? new PacketTrees() : undefined;
    let size = 0;
    const write = (bytes: Buffer): void => {
      size += bytes.length;
      try {
        file.write(bytes);
      } catch (error) {
        throw new UsageError(`cannot write ${path}: ${causeOf(error)}`);
      }
    };
    const { packets, warnings } = await writeExtract(this.files, settings, chosen, write, trees);
    file.close();
    const growth = trees ? `; the trees make it ${(size / (size - trees.writtenBytes)).toFixed(1)} times as large` : '';
    say(`wrote ${counted(packets, 'packet')} to ${path}${growth}`);
    for (const text of warnings) warn(`${path} ${text}`);
  }
}
