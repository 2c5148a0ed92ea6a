import { BoundedMap } from '../engine/bounded-map.ts';
import { KnowledgeTable, lastingTable } from '../engine/knowledge-table.ts';
import type { Reader } from '../engine/reader.ts';
import type { Settings } from '../engine/settings.ts';
import { footprintOf } from '../engine/value.ts';
import { Knowledge } from '../ignite/knowledge.ts';
import { Scope } from '../ignite/scope.ts';
import { UNKNOWN_SESSION } from '../ignite/session.ts';
import { PROBLEM } from './fields.ts';

/** Feature bits, in order. */
export const FEATURES = [
  'RESERVED',
  'bit 1',
  'CUSTOM_OBJECT',
  'QUERY_TIMEOUT',
  'TX_AWARE_QUERIES',
  'CLIENT_INFO',
  'LOCAL_QUERIES',
] as const;
export type Feature = (typeof FEATURES)[number];

/** What a handshake settled. All versions are 2.x, so the minor number stands for them. */
export interface Agreement {
  readonly minor: number;
  /** The server keeps a cursor after its last page, until `QRY_CLOSE`. */
  readonly keepsCursors?: boolean;
  /** Undefined until the server has answered. */
  readonly features?: readonly string[];
}

/** A statement that has run. */
export interface Run {
  readonly sql: string | undefined;
  /** The key under which runs of one statement share its column names. */
  readonly signature: string | undefined;
}

/** What a message tells its connection, and a request its reply. */
export class StateChange {
  run: Run | undefined;
  cursor: string | undefined;
  typeId: number | undefined;
  order: string | undefined;
  txId: number | undefined;
  autoCommit: boolean | undefined;
  agreement: Agreement | undefined;
  cursors: readonly (readonly [id: string, run: Run])[] | undefined;
  /** The cursor whose last page this is. */
  finished: string | undefined;
}

export class Context {
  handshake = false;
  isRestOfLogin = false;
  /** For a request: the statement of the cursor that it continues, or the cursor that it cancels. */
  run: Run | undefined;
  cursor: string | undefined;
  /** For a reply: these and the two above are its request's. */
  id: string | undefined;
  answers: number | undefined;
  typeId: number | undefined;
  txId: number | undefined;
  autoCommit: boolean | undefined;
  knownSecrets: readonly string[] | undefined;

  constructor(
    /** Tells the cursors of different servers apart. */
    readonly connection: number,
    public agreement?: Agreement,
  ) {}
}

/** Null if a cursor was closed before anybody asked for them. */
type ColumnNames = KnowledgeTable<string, readonly string[] | null>;

/** More than the records that can wait for a name. An older cursor still has the names of its statement. */
const MOST_NAMED_CURSORS = 16_384;
const MOST_STATEMENTS = 1024;

export const bytesOfRun = ({ sql = '' }: Run): number => sql.length;

export class JdbcKnowledge extends Knowledge {
  readonly cursorColumns: ColumnNames;
  readonly statementColumns: ColumnNames;
  /** The cursors whose rows wait for names. */
  readonly awaited = new BoundedMap<string, true>(MOST_NAMED_CURSORS);
  /** By the hash of their bytes. A few statements recur, and each is described once. */
  private readonly runs = new BoundedMap<number, Run>(MOST_STATEMENTS, bytesOfRun);

  constructor(settings: Settings) {
    super(settings);
    const { learned } = settings.limits;
    this.cursorColumns = new KnowledgeTable(settings, footprintOf, Math.min(learned, MOST_NAMED_CURSORS));
    this.statementColumns = lastingTable(settings, 'ignite-jdbc columns', footprintOf);
  }

  runOf(sql: string | undefined, hash: number): Run {
    const known = this.runs.get(hash);
    if (known && known.sql === sql) return known;
    const run = { sql, signature: `statement ${sql?.length} ${hash}` };
    this.runs.set(hash, run);
    return run;
  }

  override knows(subject: string): boolean {
    return this.cursorColumns.has(subject) || super.knows(subject);
  }
}

/** The state of reading one message. Values are the thin client's, and so is that part of it. */
export class JdbcScope extends Scope {
  constructor(
    override readonly knowledge: JdbcKnowledge,
    readonly context: Context,
    readonly change = new StateChange(),
  ) {
    super(knowledge, UNKNOWN_SESSION, undefined);
  }

  /** Without a handshake, the newest protocol is assumed. */
  since(minor: number): boolean {
    return (this.context.agreement?.minor ?? minor) >= minor;
  }

  /** `shows` says whether the bytes at hand have the feature, for when its agreement was not captured. */
  uses(r: Reader, feature: Feature, shows: () => boolean): boolean {
    const agreed = this.context.agreement?.features;
    if (agreed) return agreed.includes(feature);
    const isOn = shows();
    if (isOn) r.flag(PROBLEM.layoutInferred, `the handshake was not captured; the bytes fit ${feature}`, r.offset, 0);
    return isOn;
  }

  columnsOf(cursor: string): string {
    return `cursor ${this.context.connection} ${cursor}`;
  }
}
