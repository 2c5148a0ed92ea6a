/** Saves the packets of each incident that `watch` tells of. */

import { isHarmful } from '../../analysis/episode.ts';
import type { Monitor } from '../../analysis/watch/monitor.ts';
import type { OpenIncident, Watcher } from '../../analysis/watch/watcher.ts';
import { CaptureError, causeOf } from '../../capture/capture-error.ts';
import { recordingComment } from '../../capture/container/extract-comments.ts';
import { sectionBlock } from '../../capture/writer/file-format.ts';
import { PacketRing, type RingBounds } from '../../capture/writer/packet-ring.ts';
import { type RecordingFile, RecordingFolder } from '../../capture/writer/recording-folder.ts';
import { Background } from '../../records/extract/background.ts';
import { KeptPackets } from '../../records/extract/kept-packets.ts';
import type { Source } from '../../records/sources/source.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';

const DEFAULT_LIMIT = 1e9;
const SMALLEST_LIMIT = 10_000;
const RING = { memoryBytes: 24 * 2 ** 20, longestMicros: 300e6, shortestMicros: 30e6 };
const MOST_BACKGROUND_BYTES = 16 * 2 ** 20;
/** A long ring is saved a few segments at a time, so that decoding goes on meanwhile. */
const SEGMENTS_AT_ONCE = 8;
const SEGMENTS_EACH_SECOND = 128;
const SPILL_AGAIN_SECONDS = 60;

export interface RecordingOptions {
  readonly folder: string;
  /** Bytes for all recordings in the folder. */
  readonly limit?: number | undefined;
  readonly ring?: Partial<RingBounds>;
  say(text: string): void;
  warn(text: string): void;
}

export interface Recordings {
  /** The run must decode with these. */
  readonly settings: PipelineSettings;
  /** The file that has the incident's packets, if there is one. */
  pathOf(open: OpenIncident): string | undefined;
}

/** Call it before adding the watchers that ask for paths. Throws a CaptureError if nothing could be recorded. */
export function recordIncidents(
  source: Source,
  monitor: Monitor,
  settings: PipelineSettings,
  options: RecordingOptions,
): Recordings {
  const { limit = DEFAULT_LIMIT } = options;
  if (!source.observePackets) throw new CaptureError(`${source.name} has no packets to record`);
  if (limit < SMALLEST_LIMIT)
    throw new CaptureError(`a limit of ${limit} bytes has no room for a recording; try 500MB`);
  const recorder = new IncidentRecorder(new RecordingFolder(options.folder, limit), monitor, options);
  const { background } = recorder;
  source.observePackets(background);
  monitor.add(recorder);
  return {
    settings: {
      ...settings,
      observeTable: () => background.observeTable(),
      observeRecord: (record) => background.record(record),
    },
    pathOf: ({ id }) => recorder.paths.get(id),
  };
}

interface Recording {
  readonly file: RecordingFile;
  /** It goes on until all of these have closed. */
  readonly incidents: Set<number>;
  readonly cautions: Set<string>;
  nextSegment: number;
  interfaces: number;
}

class IncidentRecorder implements Watcher {
  readonly background: Background;
  /** For each open incident that was to be recorded. */
  readonly paths = new Map<number, string | undefined>();
  private readonly ring: PacketRing;
  private readonly kept: KeptPackets;
  private recording: Recording | undefined;
  private justClosed: number[] = [];
  private secondsWithoutSpill = 0;
  /** The failures that have been told since a recording last succeeded. */
  private readonly told = new Set<string>();

  constructor(
    private readonly folder: RecordingFolder,
    private readonly monitor: Monitor,
    private readonly options: RecordingOptions,
  ) {
    // What came before an incident must leave room for the incident itself.
    this.ring = new PacketRing(
      { ...RING, bytes: folder.limit / 2, ...options.ring },
      {
        openSpill: () => this.openSpill(),
        spillFailed: (error) => this.spillFailed(error),
        sealed: () => this.save(SEGMENTS_AT_ONCE),
        dropping: ({ index }) => this.save(index === this.recording?.nextSegment ? 1 : 0),
      },
    );
    this.kept = new KeptPackets(this.ring, MOST_BACKGROUND_BYTES, folder.limit / 4);
    this.background = new Background(this.ring, this.kept);
  }

  opened(open: OpenIncident, now: number): void {
    if (this.paths.has(open.id) || !isHarmful(open.incident)) return;
    // A file that was removed is of no use to a new incident.
    this.save(0);
    if (!this.recording) this.begin(open.incident.cause.figures.code, now);
    this.recording?.incidents.add(open.id);
    this.paths.set(open.id, this.recording?.file.path);
  }

  closed({ id }: OpenIncident): void {
    this.justClosed.push(id);
  }

  second(now: number): void {
    // An incident may have grown into a warning.
    for (const open of this.monitor.open) this.opened(open, now);
    this.ring.seal();
    for (const id of this.justClosed.splice(0)) {
      this.paths.delete(id);
      this.recording?.incidents.delete(id);
    }
    if (this.recording?.incidents.size === 0) this.finish();
    else this.save(SEGMENTS_EACH_SECOND);
    this.secondsWithoutSpill--;
  }

  end(): void {
    this.ring.seal();
    this.finish();
    this.ring.clear();
  }

  private begin(code: string, now: number): void {
    const { ring } = this;
    ring.seal();
    const [oldest] = ring.segments;
    if (!oldest) return;
    try {
      const file = this.folder.create(now, code);
      const { interfaces } = ring.blocks;
      const progress = { nextSegment: oldest.index, interfaces: interfaces.length };
      this.recording = { file, incidents: new Set(), cautions: new Set(), ...progress };
      const head = [sectionBlock(recordingComment(oldest.earliest)), ...interfaces, ...this.kept.blocks()];
      if (!this.append(file, Buffer.concat(head))) return;
    } catch (error) {
      this.fail(error);
    }
    this.save(1, false);
    if (this.recording) this.options.say(`recording to ${this.recording.file.path}`);
    this.save(SEGMENTS_EACH_SECOND);
  }

  /** Writes at most so many of the segments that wait. */
  private save(segments: number, mayCaution = segments > 0): void {
    const { recording, ring } = this;
    if (!recording) return;
    const { file } = recording;
    try {
      if (file.isRemoved) throw new Error('the recording was removed while it was being written');
      const until = Math.min(ring.sealedUntil, recording.nextSegment + segments);
      for (; recording.nextSegment < until; recording.nextSegment++) {
        const segment = ring.segments[recording.nextSegment - (ring.segments[0]?.index ?? 0)];
        const described = Buffer.concat(ring.blocks.interfaces.slice(recording.interfaces));
        recording.interfaces = ring.blocks.interfaces.length;
        if (!segment || !this.append(file, described) || !this.append(file, ring.read(segment))) return;
      }
      if (mayCaution) this.caution(recording);
    } catch (error) {
      this.fail(error);
    }
  }

  private append(file: RecordingFile, blocks: Buffer): boolean {
    if (file.append(blocks)) return true;
    this.options.warn(`${file.path} has reached the limit for recordings, so it has only the incident's beginning`);
    this.stop();
    return false;
  }

  private caution({ file, cautions }: Recording): void {
    const { withCredentials, encrypted, undecryptable } = this.background;
    const texts = [
      withCredentials.size > 0 && 'holds credentials: packets are copied as they are',
      encrypted.size > 0 && 'holds TLS without its keys: decoding it takes the key log',
      undecryptable.size > 0 && 'holds long TLS connections, which cannot be decrypted if they began before it does',
      this.kept.hasOverflowed && 'may lack some logins and schemas, since there were more than can be kept',
    ];
    for (const text of texts) {
      if (!text || cautions.has(text)) continue;
      cautions.add(text);
      this.options.warn(`${file.path} ${text}`);
    }
  }

  private finish(): void {
    this.save(Number.POSITIVE_INFINITY);
    const file = this.recording?.file;
    if (!file || !this.stop()) return;
    this.told.clear();
    this.options.say(`saved ${file.path}`);
  }

  /** Says whether the file could be closed. */
  private stop(): boolean {
    const { recording } = this;
    this.recording = undefined;
    try {
      recording?.file.close();
      return true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  private fail(error: unknown): void {
    const path = this.recording?.file.size ? this.recording.file.path : undefined;
    const next = `${path ? `${path} ends here` : 'Nothing is saved'}, and the next incident is tried again`;
    const failure = `cannot record in ${this.folder.path}: ${causeOf(error)}`;
    // A file that was cut short must not pass for a whole one.
    if (path) this.told.delete(failure);
    this.tellOnce(failure, next);
    this.stop();
  }

  private openSpill(): number | undefined {
    try {
      return this.secondsWithoutSpill > 0 ? undefined : this.folder.openScratch();
    } catch (error) {
      this.spillFailed(error);
      return undefined;
    }
  }

  private spillFailed(error: unknown): void {
    this.secondsWithoutSpill = SPILL_AGAIN_SECONDS;
    const failure = `cannot keep the latest packets in ${this.folder.path}: ${causeOf(error)}`;
    this.tellOnce(failure, 'Recordings will begin with only those that fit in memory');
  }

  private tellOnce(failure: string, consequence: string): void {
    if (!this.told.has(failure)) this.options.warn(`${failure}. ${consequence}`);
    this.told.add(failure);
  }
}
