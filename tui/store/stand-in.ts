import type { Diagnostic } from '../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../../records/connection-info.ts';
import { TrafficRecord } from '../../records/record.ts';
import { BLOCK_ROWS, type Block, type Column } from './column.ts';
import { type ColumnName, type MemberColumns, NOT_KEPT, REVISABLE } from './member-columns.ts';

const LACKING = new Error('the columns lack this');
const NO_DIAGNOSTICS: readonly Diagnostic[] = [];
const REFUSES_THE_REST: object = new Proxy(
  {},
  {
    get(): never {
      throw LACKING;
    },
  },
);

interface Slot {
  readonly column: Column;
  readonly isRevisable: boolean;
  index: number;
  block: Block;
}

/** An object with these getters, which throws when asked for anything else. */
function only(getters: Readonly<Record<string, () => unknown>>): object {
  const properties = Object.fromEntries(Object.entries(getters).map(([name, get]) => [name, { get }]));
  return Object.create(REFUSES_THE_REST, properties);
}

/** Passes for the record in one row of the columns, and notes what is read of it. It throws for what they lack. */
export class StandIn {
  readonly record: TrafficRecord;
  /** Since `moveTo`: the first block that was read, and whether anything else was. */
  firstRead: Block | undefined;
  hasReadMore = false;
  hasReadRevisable = false;
  /** If set, the record passes for one at this nanosecond of its second. */
  pinnedNanos: number | undefined;
  private readonly slots: Slot[] = [];
  private index = 0;
  private row = 0;

  constructor(
    private readonly columns: MemberColumns,
    connections: readonly ConnectionInfo[],
  ) {
    const plain = (...names: ColumnName[]): Record<string, () => unknown> =>
      Object.fromEntries(names.map((name) => [name, this.readerOf(name)]));
    const sender = this.readerOf('sender') as () => number;
    const requestNumber = this.readerOf('request');
    const diagnostics = this.readerOf('diagnostics') as () => string | undefined;
    const connection = (): ConnectionInfo => connections[sender() >>> 1] as ConnectionInfo;
    const [nanos, digits] = [this.readerOf('nanos'), this.readerOf('digits')];
    const at = only({
      ...plain('seconds', 'packet'),
      nanos: () => this.pinnedNanos ?? nanos(),
      digits: () => (this.pinnedNanos === undefined ? digits() : 9),
    });
    const message = only(plain('value', 'status', 'error', 'partition', 'dialect', 'facts'));
    const request = only({ n: requestNumber });
    this.record = only({
      ...plain('kind', 'op', 'code', 'id', 'size', 'target', 'key', 'keyType', 'valueType', 'statement', 'latencyUs'),
      n: () => {
        this.hasReadMore = true;
        return this.index * BLOCK_ROWS + this.row + 1;
      },
      waitedUs: () => Reflect.get(TrafficRecord.prototype, 'waitedUs', this.record),
      at: () => at,
      message: () => message,
      request: () => (requestNumber() ? request : undefined),
      connection,
      protocol: () => connection().protocol,
      from: () => (sender() & 1 ? 'server' : 'client'),
      src: () => connection().wire?.[sender() & 1 ? 'server' : 'client'],
      dst: () => connection().wire?.[sender() & 1 ? 'client' : 'server'],
      diagnostics: () => {
        const json = diagnostics();
        return json ? JSON.parse(json) : NO_DIAGNOSTICS;
      },
    }) as TrafficRecord;
  }

  /** Blocks are fetched anew, since the last one may have been spooled meanwhile. */
  open(block: number): void {
    this.index = block;
    for (const slot of this.slots) slot.index = -1;
  }

  moveTo(row: number): void {
    this.row = row;
    this.firstRead = undefined;
    this.hasReadMore = this.hasReadRevisable = false;
  }

  private readerOf(name: ColumnName): () => unknown {
    const isRevisable = REVISABLE.some((revisable) => revisable === name);
    const slot = { column: this.columns.named[name], isRevisable, index: -1, block: { values: [], codes: undefined } };
    this.slots.push(slot);
    return () => this.read(slot);
  }

  private read(slot: Slot): unknown {
    if (slot.index !== this.index) {
      slot.block = slot.column.block(this.index);
      slot.index = this.index;
    }
    const { block } = slot;
    this.firstRead ??= block;
    if (block !== this.firstRead) this.hasReadMore = true;
    if (slot.isRevisable) this.hasReadRevisable = true;
    const value = block.values[block.codes ? (block.codes[this.row] as number) : this.row];
    if (value === NOT_KEPT) throw LACKING;
    return value;
  }
}
