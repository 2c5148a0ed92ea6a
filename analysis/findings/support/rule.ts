import type { TrafficRecord } from '../../../records/record.ts';
import type { Case } from '../../case.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import type { CountedKey } from '../../counts/key-counts.ts';
import type { LargeValue } from '../../counts/keys.ts';
import type { KeyCounting, OperationRow, Report, StatementRow } from '../../report.ts';
import type { Conclusion, Evidence } from './evidence.ts';
import type { LongWait } from './long-wait.ts';

/** `selected` is false only for a rule that `seesFilteredOut`. */
export type Hook = (record: TrafficRecord, connection: ConnectionLog, selected: boolean) => void;

/** One finding: what it watches for, and what it says. Every record passes here, so a rule takes only the hooks it needs. */
export interface Rule {
  readonly code: string;
  /** The codes of findings that follow from this one if they come at the same time: anywhere, or at the same server. */
  readonly explains?: readonly string[];
  readonly explainsAtServer?: readonly string[];
  /** It shows only some time after it has happened, so its effects may be seen first. */
  readonly isSeenLate?: boolean;
  /** For a rule that can tell case by case whether another finding follows from its own. */
  accountsFor?(code: string, effect: Evidence): boolean;
  /** It also hears of the records that a display filter keeps out. */
  readonly seesFilteredOut?: boolean;
  readonly request?: Hook;
  readonly response?: Hook;
  readonly event?: Hook;
  readonly notice?: Hook;
  /** For some requests: gets that have a bulk form, and those with a statement. */
  readonly singleGet?: Hook;
  readonly statement?: Hook;
  /** For some responses: a connection's first, a login's, an error, and what is more than one key's value. */
  readonly firstResponse?: Hook;
  readonly login?: Hook;
  readonly failure?: Hook;
  readonly result?: Hook;
  /** For records of any kind that have facts, or diagnostics. */
  readonly facts?: Hook;
  readonly diagnostics?: Hook;
  /** For what the tap did, and the messages that it did not relay. No other hook hears of these. */
  readonly ofTap?: Hook;
  /** For a request that kept its client waiting, once it is answered or given up. */
  longWait?(wait: LongWait): void;
  /** For a connection of which some record was selected: one that was decoded, and one that was not. */
  connectionEnded?(connection: ConnectionLog, last: Case): void;
  undecodedEnded?(connection: ConnectionLog, last: Case): void;
  /** The weightiest first, and nothing without evidence. It changes no state, since a report can be taken at any time. */
  conclude(figures: Figures): readonly Conclusion[];
  /** What the input did not let it judge. */
  notChecked?(): string | undefined;
}

/** What the report has counted anyway. */
export interface Figures {
  readonly hotKeys: readonly CountedKey[];
  readonly largestKeys: readonly LargeValue[];
  readonly keyCounting: KeyCounting;
  readonly operations: readonly OperationRow[];
  readonly statements: readonly StatementRow[];
  readonly servers: Report['servers'];
  /** The gets by key that were answered: of one target, or of all. */
  lookups(target: string | undefined): number;
}

/** The findings that any failure of a server brings with it. */
export const SYMPTOMS = [
  'closed-without-answer',
  'unanswered',
  'silence-before-close',
  'open-transaction',
  'open-cursor',
];
