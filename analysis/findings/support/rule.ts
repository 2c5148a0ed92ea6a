import type { Timestamp } from '../../../capture/stream.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import type { Case } from '../../case.ts';
import type { RareEvent, RareKind } from '../../causes/rare-events.ts';
import type { Change } from '../../changes/change.ts';
import type { Scene } from '../../changes/scene.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import type { CountedKey } from '../../counts/key-counts.ts';
import type { LargeValue } from '../../counts/keys.ts';
import type { Axis } from '../../counts/timeline.ts';
import type { BlindSpot, Episode, Figures } from '../../episode.ts';
import type { KeyCounting } from '../../report.ts';
import type { LongWait } from './long-wait.ts';

/** `selected` is false only for a rule that `seesFilteredOut`. */
export type Hook = (record: TrafficRecord, connection: ConnectionLog, selected: boolean) => void;

/** What a kind of finding watches for, and concludes. Every record passes here, so a rule takes only the hooks it needs. */
export type Rule<Own extends Figures = Figures> = Watching<Own> & Concluding<Own>;

/**
 * `conclude` gives the weightiest first, and nothing without evidence. It changes no state, since a report can be taken
 * at any time. Totals are costly, so `watch` asks the rules that read them less often.
 */
type Concluding<Own extends Figures> =
  | { readonly readsTotals: true; conclude(totals: Totals): readonly Episode<Own>[] }
  | { readonly readsTotals?: false; conclude(present: Present): readonly Episode<Own>[] };

export interface Watching<Own extends Figures> {
  readonly codes: readonly Own['code'][];
  /** The codes of findings that follow from this one if they come at the same time: anywhere, or at the same place. */
  readonly explains?: readonly string[];
  readonly explainsAtServer?: readonly string[];
  readonly explainsAtClient?: readonly string[];
  readonly explainsAtTarget?: readonly string[];
  /** It shows only some time after it has happened, so its effects may be seen first: by 10 s, or by `leadMicros`. */
  readonly isSeenLate?: boolean;
  readonly leadMicros?: number;
  /** Its episodes begin when the trouble did, so they follow from nothing that came later. */
  readonly knowsOnset?: boolean;
  /** It has effects even as `info`, and is a warning if one of them is. */
  readonly isJudgedByEffects?: boolean;
  /** It puts its own episodes in the order of cause and effect, instead of the gravest first. */
  readonly keepsOrder?: boolean;
  /** As `info`, it is not worth telling beneath a cause. */
  readonly isDetail?: boolean;
  /** For a rule that can tell case by case whether another finding follows from its own. Undefined leaves it to the lists. */
  accountsFor?(own: Episode<Own>, effect: Episode): boolean | undefined;
  /** Whether its own episode says the same as another, or shows that one to be false. */
  replaces?(own: Episode<Own>, other: Episode): boolean;
  /** It is about bytes that the input lacks. */
  readonly tellsOfGaps?: boolean;
  /** The timeline marks the start of its episodes as such an event. */
  readonly marks?: RareKind;
  /** It also hears of the records that a display filter keeps out. */
  readonly seesFilteredOut?: boolean;
  readonly request?: Hook;
  readonly response?: Hook;
  readonly event?: Hook;
  readonly notice?: Hook;
  /** For some responses: a connection's first, a login's, and what is more than one key's value. */
  readonly firstResponse?: Hook;
  readonly login?: Hook;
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
  /** `watch` now and then begins a rule afresh. One that must remember the cluster or the open connections has this instead. */
  forget?(before: Timestamp): void;
  /** What the input did not let it judge. */
  blindSpot?(): BlindSpot | undefined;
}

interface Present {
  /** While the input is watched: the requests that have waited for a second or more, and still do. */
  readonly openWaits: readonly LongWait[];
}

/** What the report has counted anyway. */
export interface Totals extends Present {
  readonly hotKeys: readonly CountedKey[];
  readonly largestKeys: readonly LargeValue[];
  readonly keyCounting: KeyCounting;
  readonly scene: Scene;
  readonly changes: readonly Change[];
  readonly rareEvents: readonly RareEvent[];
  /** That of the timeline, if there is one. */
  readonly axis: Axis | undefined;
  /** The gets by key that were answered: of one target, or of all. */
  lookups(target: string | undefined): number;
}

/** For a rule whose memory is bounded, and of use however old it is. */
export const FORGETS_NOTHING = { forget(): void {} };

/** The findings that say that calls were slow, that they did not succeed, and that their number changed. */
export const WAITS = ['slow-server', 'slow-requests', 'slow-query'];
export const FAILURES = ['errors', 'declined', 'unanswered'];
export const RATES = ['rate-drop', 'rate-rise'];

/** The findings that any failure of a server brings with it. */
export const SYMPTOMS = [
  'closed-without-answer',
  'unanswered',
  'silence-before-close',
  'open-transaction',
  'open-cursor',
];
