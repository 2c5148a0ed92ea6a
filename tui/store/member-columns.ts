import type { Decoder } from '../../dissectors/engine/dissect.ts';
import { mayBeJson } from '../../dissectors/engine/json-text.ts';
import { footprintOf, isHolder, type Value } from '../../dissectors/engine/value.ts';
import type { Part } from '../../records/filter/members.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import { BLOCK_ROWS, type Block, Column } from './column.ts';
import type { Spool } from './spool.ts';

/** Stored in place of a value that only decoding can give. No member has this value. */
export const NOT_KEPT = Number.NEGATIVE_INFINITY;
const LONGEST_TEXT = 1024;

const DISTINCT = ['nanos', 'packet', 'request', 'latencyUs', 'waitedUs'] as const;
const SETTLED = ['sender', 'seconds', 'digits', 'kind', 'op', 'code', 'id', 'size', 'missingNames'] as const;
/** A name that is learned later may change these. */
// biome-ignore format: a list of words
export const REVISABLE = ['target', 'key', 'keyType', 'value', 'valueType', 'status', 'error', 'statement', 'partition', 'dialect', 'diagnostics', 'items', 'effect'] as const;
type ColumnName = (typeof DISTINCT | typeof SETTLED | typeof REVISABLE)[number];

const short = (text: string | undefined): unknown => (text && text.length > LONGEST_TEXT ? NOT_KEPT : text);

/** Opening it takes the whole record. */
function mayHaveContent(part: Value): boolean {
  if (typeof part !== 'object' || part === null) return typeof part === 'string' && mayBeJson(part);
  return isHolder(part) || Object.values(part).some(mayHaveContent);
}

/** An object that lacks field names is not kept, since it can gain some of them without its row becoming outdated. */
function keptKey(key: Value | undefined, lacksNames: boolean): unknown {
  if (typeof key === 'string') return mayBeJson(key) ? NOT_KEPT : short(key);
  if (typeof key !== 'object' || key === null) return Object.is(key, -0) ? NOT_KEPT : key;
  return lacksNames || footprintOf(key) > LONGEST_TEXT || mayHaveContent(key) ? NOT_KEPT : key;
}

/** The members that records had when they came, and which of them may have changed since. */
export class MemberColumns {
  private readonly named: Readonly<Record<ColumnName, Column>>;
  private readonly namesMissedBy = new WeakMap<RequestStub, readonly string[]>();
  private readonly assumptions = new Map<Decoder, unknown>();
  /** Up to this record, decoding rested on an assumption that has been dropped. */
  private outdatedUpTo = 0;

  constructor(spool: Spool) {
    this.named = Object.fromEntries([
      ...DISTINCT.map((name) => [name, new Column(spool, false)]),
      ...[...SETTLED, ...REVISABLE].map((name) => [name, new Column(spool, true)]),
    ]) as Record<ColumnName, Column>;
  }

  set(row: number, record: TrafficRecord): void {
    const { named } = this;
    const { at, message, diagnostics, encoded } = record;
    const missing = this.missingNamesOf(record);
    if (encoded) this.checkAssumption(encoded.decoder, row);
    named.missingNames.set(row, missing && short(JSON.stringify([record.protocol, ...missing])));
    named.sender.set(row, 2 * record.connection.conn + (record.from === 'server' ? 1 : 0));
    named.seconds.set(row, at.seconds);
    named.nanos.set(row, at.nanos >>> 0);
    named.digits.set(row, at.digits);
    named.packet.set(row, at.packet >>> 0);
    named.request.set(row, record.request?.n ?? 0);
    named.latencyUs.set(row, record.latencyUs);
    named.waitedUs.set(row, record.waitedUs);
    named.kind.set(row, record.kind);
    named.op.set(row, short(record.op));
    named.code.set(row, record.code);
    named.id.set(row, short(record.id));
    named.size.set(row, record.size);
    named.target.set(row, short(record.target));
    named.key.set(row, keptKey(record.key, missing !== undefined));
    named.keyType.set(row, short(record.keyType));
    named.value.set(row, message.value === undefined ? undefined : NOT_KEPT);
    named.valueType.set(row, short(record.valueType));
    named.status.set(row, message.status);
    named.error.set(row, short(message.error));
    named.statement.set(row, short(record.statement));
    named.partition.set(row, message.partition);
    named.dialect.set(row, message.dialect);
    named.diagnostics.set(row, diagnostics.length > 0 ? short(JSON.stringify(diagnostics)) : undefined);
    named.items.set(row, record.items && NOT_KEPT);
    named.effect.set(row, record.effect);
  }

  blockOf(part: Part, index: number): Block {
    if (part !== 'n') return this.named[part].block(index);
    const values = new Array<number>(BLOCK_ROWS);
    for (let row = 0; row < BLOCK_ROWS; row++) values[row] = index * BLOCK_ROWS + row + 1;
    return { values, codes: undefined };
  }

  /** For each row of a block, 1 if its revisable members may differ by now. */
  outdatedIn(block: number, decoders: ReadonlyMap<string, Decoder>, rows: number): Uint8Array {
    for (const decoder of decoders.values()) this.checkAssumption(decoder, rows);
    const { values, codes } = this.named.missingNames.block(block);
    const hasLearned = values.map((missing) => {
      if (typeof missing !== 'string') return missing === NOT_KEPT;
      const [protocol = '', ...names] = JSON.parse(missing) as string[];
      return names.some((name) => decoders.get(protocol)?.dissector.knows?.(name) ?? true);
    });
    const outdated = new Uint8Array(BLOCK_ROWS);
    if (hasLearned.includes(true))
      for (let row = 0; row < BLOCK_ROWS; row++) if (hasLearned[codes?.[row] ?? 0]) outdated[row] = 1;
    if (this.outdatedUpTo === 0) return outdated;
    for (const [row, request] of this.named.request.block(block).values.entries())
      if (((request as number) || block * BLOCK_ROWS + row + 1) <= this.outdatedUpTo) outdated[row] = 1;
    return outdated;
  }

  /** A reply takes its target and key from its request, so the request's missing names count too. */
  private missingNamesOf({ message: { missingNames }, stub, request }: TrafficRecord): readonly string[] | undefined {
    if (stub && missingNames) this.namesMissedBy.set(stub, missingNames);
    const borrowed = request && this.namesMissedBy.get(request);
    return borrowed && missingNames ? [...borrowed, ...missingNames] : (borrowed ?? missingNames);
  }

  private checkAssumption(decoder: Decoder, rows: number): void {
    const assumed = decoder.dissector.assumes?.();
    if (assumed === undefined || assumed === this.assumptions.get(decoder)) return;
    if (this.assumptions.has(decoder)) this.outdatedUpTo = rows + 1;
    this.assumptions.set(decoder, assumed);
  }
}
