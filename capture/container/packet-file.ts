import { CaptureError } from '../capture-error.ts';
import { ByteQueue } from '../input/byte-queue.ts';
import { gunzipIfNeeded } from '../input/gunzip.ts';
import { type Container, type ContainerEvents, DamagedContainer, type Packet } from './container.ts';
import { explainForeignFormat } from './foreign-formats.ts';
import { isPcap, PCAP_HEADER_SIZE, Pcap } from './pcap.ts';
import { isPcapng, Pcapng } from './pcapng.ts';

/** The packets of one pcap or pcapng stream. Reading bytes is asynchronous; taking packets from them is not. */
export class PacketFile {
  ended = false;
  private readonly queue = new ByteQueue();
  private readonly chunks: AsyncGenerator<Buffer>;
  private container: Container | undefined;
  private packets = 0;

  constructor(
    private readonly name: string,
    chunks: AsyncIterable<Buffer>,
    private readonly events: ContainerEvents,
    private readonly signal?: AbortSignal,
  ) {
    this.chunks = gunzipIfNeeded(chunks, (text) => this.warn(text));
  }

  /** Undefined when the bytes read so far are used up: `refill`, unless the file has `ended`. */
  next(): Packet | undefined {
    if (this.ended) return undefined;
    try {
      const packet = this.container?.next();
      if (packet) this.packets++;
      return packet;
    } catch (error) {
      if (!(error instanceof DamagedContainer)) throw error;
      this.warn(`damaged after packet ${this.packets}: ${error.message}; the rest of the file is not read`);
      this.ended = true;
      return undefined;
    }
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

  private checkEnd(): void {
    const { queue } = this;
    if (this.container) {
      if (queue.size > 0)
        this.warn(`cut short after packet ${this.packets}; the last ${queue.size} bytes are not a complete packet`);
      return;
    }
    if (queue.size === 0) throw this.notACapture('it is empty');
    queue.has(queue.size);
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
