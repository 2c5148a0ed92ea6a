import { CaptureError } from '../capture-error.ts';
import { ByteQueue } from '../input/byte-queue.ts';
import { gunzipIfNeeded } from '../input/gunzip.ts';
import { type Container, type ContainerEvents, DamagedContainer, type Packet } from './container.ts';
import { explainForeignFormat } from './foreign-formats.ts';
import { isPcap, PCAP_HEADER_SIZE, Pcap } from './pcap.ts';
import { isPcapng, Pcapng } from './pcapng.ts';
import { restoreCapture } from './restore.ts';
import { describeStrayText, strayLineAt } from './stray-text.ts';

/** The packets of one pcap or pcapng stream. Reading bytes is asynchronous; taking packets from them is not. */
export class PacketFile {
  ended = false;
  private readonly queue = new ByteQueue();
  private readonly chunks: AsyncGenerator<Buffer>;
  private container: Container | undefined;
  private packets = 0;
  private sawText = false;

  constructor(
    private readonly name: string,
    chunks: AsyncIterable<Buffer>,
    private readonly events: ContainerEvents,
    private readonly signal?: AbortSignal,
  ) {
    const warn = (text: string): void => this.warn(text);
    // A capture may have been spoiled before it was packed, or after.
    this.chunks = restoreCapture(gunzipIfNeeded(restoreCapture(chunks, warn), warn), warn);
  }

  /** Once `next` has no packet: whether the beginning of one is left. */
  get isMidPacket(): boolean {
    return this.queue.size > 0;
  }

  /** Undefined when the bytes read so far are used up: `refill`, unless the file has `ended`. */
  next(): Packet | undefined {
    while (!this.ended) {
      try {
        const packet = this.container?.next();
        if (packet !== undefined) this.packets++;
        return packet;
      } catch (error) {
        if (!(error instanceof DamagedContainer)) throw error;
        this.queue.has(this.queue.size);
        const line = strayLineAt(this.queue.bytes, this.queue.position);
        if (line === undefined) break;
        if (line > 0) this.skipText(line);
        else this.giveUp(error.message);
      }
    }
    return undefined;
  }

  async refill(): Promise<void> {
    const { done, value } = await this.chunks.next();
    if (done) {
      this.ended = true;
      if (!this.signal?.aborted) this.checkEnd();
      return;
    }
    this.queue.append(value);
    if (!this.container && this.queue.has(PCAP_HEADER_SIZE)) this.container = this.openContainer();
  }

  async close(): Promise<void> {
    await this.chunks.return(undefined);
  }

  private openContainer(): Container {
    const { queue, name, events } = this;
    if (isPcap(queue.bytes)) return new Pcap(queue, name);
    if (isPcapng(queue.bytes)) return new Pcapng(queue, name, { ...events, warn: (text) => this.warn(text) });
    throw this.notACapture(explainForeignFormat(queue.bytes));
  }

  private skipText(size: number): void {
    const text = this.queue.take(size);
    if (!this.sawText) this.warn(describeStrayText(text, `after packet ${this.packets}`));
    this.sawText = true;
  }

  private giveUp(why: string): void {
    this.warn(`damaged after packet ${this.packets}: ${why}; the rest of the file is not read`);
    this.ended = true;
  }

  private checkEnd(): void {
    const { queue } = this;
    queue.has(queue.size);
    if (this.container) {
      const endsWithText = this.sawText && strayLineAt(queue.bytes, queue.position) !== 0;
      if (queue.size > 0 && !endsWithText)
        this.warn(`cut short after packet ${this.packets}; the last ${queue.size} bytes are not a complete packet`);
      return;
    }
    if (queue.size === 0) throw this.notACapture('it is empty');
    const cutHeader = queue.size >= 4 && (isPcap(queue.bytes) || isPcapng(queue.bytes));
    throw this.notACapture(cutHeader ? 'it is cut short inside its file header' : explainForeignFormat(queue.bytes));
  }

  private notACapture(why: string): CaptureError {
    return new CaptureError(`${this.name} is not a capture that gridtap reads: ${why}`);
  }

  private warn(text: string): void {
    if (!this.signal?.aborted) this.events.warn(`${this.name}: ${text}`);
  }
}
