/** Writes chosen records as the packets that they came in, with their summary lines as comments. */

import type { Packet } from '../../capture/container/container.ts';
import { EXTRACT, OUT_OF_TURN } from '../../capture/container/extract-comments.ts';
import { interventionIn } from '../../capture/container/tap-comment.ts';
import type { StreamSink } from '../../capture/stream.ts';
import { PcapngSection } from '../../capture/writer/file-format.ts';
import { showsCredentials } from '../../records/extract/credentials.ts';
import type { NumberSet } from '../../records/extract/number-set.ts';
import { type Plan, planExtract } from '../../records/extract/plan.ts';
import { type ReplayWatcher, replay } from '../../records/extract/replay.ts';
import { RecordPipeline, type RecordSink } from '../../records/pipeline.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { faultNotice } from '../../records/record-fault.ts';
import type { CaptureFiles } from '../../records/sources/source.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import { counted } from '../../records/text/quantities.ts';
import { unpainted } from '../text/colour.ts';
import { TextBuffer } from '../text/text-buffer.ts';
import type { PacketTrees } from '../wireshark/packet-trees.ts';
import { SummaryWriter } from './summary.ts';
import { type Destination, writeWhole } from './writer.ts';

/** Packets wait for their comments, since a record can come long after its packet. */
const MOST_HELD_BYTES = 32 * 2 ** 20;
const PACKET_OVERHEAD = 500;
const HOLDS_CREDENTIALS = 'holds credentials: packets are copied as they are, and only comments are masked';

export interface Extracted {
  readonly packets: number;
  /** Each text continues a sentence that begins with the file's name. */
  readonly warnings: readonly string[];
}

export async function writeExtract(
  files: CaptureFiles,
  settings: PipelineSettings,
  chosen: NumberSet,
  write: (bytes: Buffer) => void,
  trees?: PacketTrees,
): Promise<Extracted> {
  const plan = await planExtract(files, settings, chosen);
  const copier = new Copier(plan, new PcapngSection(write, EXTRACT), trees);
  await decodeAgain(files, settings, copier, (streams) => trees?.places.watch(streams, (it) => plan.packets.has(it)));
  // Secrets are looked for only where they are masked.
  if (settings.showSecrets)
    await decodeAgain(
      files,
      { ...settings, showSecrets: false },
      {
        packet: (_, read) => read(),
        segment(): void {},
        record: (record) => copier.checkForCredentials(record),
      },
    );
  return copier.finish();
}

async function decodeAgain(
  files: CaptureFiles,
  settings: PipelineSettings,
  sink: ReplayWatcher & RecordSink,
  watch?: (streams: StreamSink) => StreamSink | undefined,
): Promise<void> {
  const pipeline = new RecordPipeline(settings, sink);
  await replay(files, settings.limits, watch?.(pipeline) ?? pipeline, sink);
  pipeline.finish();
}

class Copier implements ReplayWatcher, RecordSink {
  private readonly held = new Map<number, { readonly packet: Packet; readonly comments: string[] }>();
  private heldBytes = 0;
  private packets = 0;
  private uncommented = 0;
  private readonly warnings = new Set<string>();
  /** The connection of the packet that is being read. */
  private conn = 0;
  private isOutOfTurn = false;
  private lines: [packet: number, text: string][] = [];
  private readonly output: Destination = {
    pending: new TextBuffer(),
    paint: unpainted,
    isColoured: false,
    writeBytes(): void {},
    noticeOfFault: (record, error) => faultNotice(record, 'writing', error),
  };
  private readonly summaries = new SummaryWriter(this.output);

  constructor(
    private readonly plan: Plan,
    private readonly section: PcapngSection,
    private readonly trees: PacketTrees | undefined,
  ) {
    this.summaries.end();
  }

  segment(conn: number, isWaiting: boolean): void {
    this.conn = conn;
    this.isOutOfTurn = isWaiting;
  }

  packet(packet: Packet, read: () => void): void {
    this.segment(0, false);
    if (this.trees) this.trees.places.current = packet;
    read();
    const number = packet.at.packet;
    if (this.plan.packets.has(number) || number <= (this.plan.beginnings.get(this.conn) ?? 0)) {
      const bytes = Buffer.from(packet.bytes.subarray(packet.start, packet.end));
      // Only the tap's comments bear on decoding. Others may say what is now masked.
      const comments = packet.comments?.filter(interventionIn) ?? [];
      if (this.isOutOfTurn) comments.push(OUT_OF_TURN);
      this.held.set(number, { packet: { ...packet, bytes, start: 0, end: bytes.length }, comments });
      this.heldBytes += bytes.length + PACKET_OVERHEAD;
      this.trees?.hold(number, bytes);
    }
    this.attachLines();
    if (this.footprint > MOST_HELD_BYTES) this.writeDownTo(MOST_HELD_BYTES / 2);
  }

  record(record: TrafficRecord): void {
    const isKept = this.plan.records.has(record.n);
    this.trees?.record(record, isKept);
    if (!isKept) return;
    const { connection, at } = record;
    if (connection.encrypted)
      this.warnings.add(
        'holds TLS without its keys: decoding it takes the key log, but its comments show decrypted data',
      );
    const { pending } = this.output;
    writeWhole(this.summaries, this.output, record);
    this.lines.push([at.packet, pending.toString().trim()]);
    pending.cut(0);
    this.checkForCredentials(record);
  }

  checkForCredentials(record: TrafficRecord): void {
    if (this.plan.records.has(record.n) && !this.warnings.has(HOLDS_CREDENTIALS) && showsCredentials(record))
      this.warnings.add(HOLDS_CREDENTIALS);
  }

  finish(): Extracted {
    this.attachLines();
    this.writeDownTo(0);
    if (this.uncommented > 0)
      this.warnings.add(
        `lacks the comments of ${counted(this.uncommented, 'record')}, which came too long after their packets`,
      );
    return { packets: this.packets, warnings: [...this.warnings, ...(this.trees?.warnings ?? [])] };
  }

  private get footprint(): number {
    return this.heldBytes + (this.trees?.footprint ?? 0);
  }

  private attachLines(): void {
    this.trees?.attach();
    for (const [packet, text] of this.lines.splice(0)) {
      const comments = this.held.get(packet)?.comments;
      if (!comments) this.uncommented++;
      comments?.push(text);
    }
  }

  private writeDownTo(mostBytes: number): void {
    let written = 0;
    for (const [number, { packet, comments }] of this.held) {
      if (this.footprint <= mostBytes) break;
      this.section.add(packet, comments.concat(this.trees?.release(number) ?? []));
      written = number;
      this.held.delete(number);
      this.heldBytes -= packet.end + PACKET_OVERHEAD;
      this.packets++;
    }
    this.trees?.places.forget(written);
  }
}
