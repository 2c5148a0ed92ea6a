import { BytePlaces, type Place } from '../../records/extract/byte-places.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import { counted } from '../../records/text/quantities.ts';
import { commentsOf, type Row } from './form.ts';
import { messageRows, partRows } from './rows.ts';

const ROW_OVERHEAD = 200;

interface Held {
  /** Its number in the extract. */
  readonly frame: number;
  readonly bytes: Buffer;
  /** By record number, the rows of each message. */
  readonly messages: Map<number, Row[]>;
  footprint: number;
}

const link = (name: string, frame: number): Row => ({ kind: 'link', depth: 1, name, value: frame });

/** Gathers the trees of an extract's packets while those wait to be written. */
export class PacketTrees {
  readonly places = new BytePlaces((packet) => this.held.get(packet)?.bytes);
  /** Roughly the memory that the waiting rows take. */
  footprint = 0;
  /** What the trees have added to the file. */
  writtenBytes = 0;
  private readonly held = new Map<number, Held>();
  private readonly requestFrames = new WeakMap<RequestStub, number>();
  private readonly pending: [TrafficRecord, Place[]][] = [];
  private frames = 0;
  private cutPackets = 0;
  private lateReplies = 0;
  private faults = 0;

  get warnings(): string[] {
    const { cutPackets, lateReplies, faults } = this;
    return [
      cutPackets && `has the trees of ${counted(cutPackets, 'packet')} cut short, each with a note`,
      lateReplies && `lacks the link from ${counted(lateReplies, 'request')} to a reply that came too long after`,
      faults && `lacks the trees of ${counted(faults, 'record')}, after a fault in gridtap`,
    ].filter((it) => typeof it === 'string');
  }

  hold(packet: number, bytes: Buffer): void {
    this.held.set(packet, { frame: ++this.frames, bytes, messages: new Map(), footprint: 0 });
  }

  /** To be called for every record, kept or not. */
  record(record: TrafficRecord, isKept: boolean): void {
    const places = this.places.take(record);
    if (!isKept) return;
    // A copy, so that the tree changes nothing in the record's summary line.
    const copy = record.copy();
    copy.detach();
    this.pending.push([copy, places]);
  }

  /** Gives the records so far to their packets, which must be held by now. */
  attach(): void {
    for (const [record, places] of this.pending.splice(0)) {
      try {
        this.attachOne(record, places);
      } catch {
        this.faults++;
      }
    }
  }

  /** The comments of a packet that is being written. */
  release(packet: number): string[] {
    const { frame, bytes, messages, footprint } = this.held.get(packet) as Held;
    const rows = [...messages.values()].flat();
    const { comments, isCut } = commentsOf(rows, frame, bytes.length);
    this.held.delete(packet);
    this.footprint -= footprint;
    if (isCut || rows.some(({ kind }) => kind === 'cut')) this.cutPackets++;
    for (const comment of comments) this.writtenBytes += 4 + 4 * Math.ceil(Buffer.byteLength(comment) / 4);
    return comments;
  }

  private attachOne(record: TrafficRecord, places: readonly Place[]): void {
    const { n, at, stub, request, kind } = record;
    const last = this.held.get(at.packet);
    if (!last) return;
    const links: Row[] = [];
    const asked = request && this.requestFrames.get(request);
    if (stub) this.requestFrames.set(stub, last.frame);
    if (asked) links.push(link('requestIn', asked));
    if (asked && kind === 'response') {
      const rows = this.held.get(request.at.packet)?.messages.get(request.n);
      if (rows) rows.splice(1, 0, link('responseIn', last.frame));
      else this.lateReplies++;
    }
    for (const place of places) {
      const other = this.held.get(place.packet);
      if (!other || other === last || other.messages.has(n)) continue;
      this.add(other, n, partRows(record, place), [link('messageIn', last.frame)]);
      links.push(link('partIn', other.frame));
    }
    const ending = places.find(({ packet }) => packet === at.packet);
    this.add(last, n, messageRows(record, ending), links);
  }

  private add(held: Held, n: number, rows: Row[], links: Row[]): void {
    held.messages.set(n, rows.slice(0, 1).concat(links, rows.slice(1)));
    let size = 0;
    for (const { value } of rows) size += ROW_OVERHEAD + (typeof value === 'string' ? value.length : 0);
    held.footprint += size;
    this.footprint += size;
  }
}
