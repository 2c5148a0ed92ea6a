export type Span = [start: number, end: number];

/** What a search of one text has come upon. */
export interface Found {
  readonly spans: Span[];
  /** A secret's place is held by a parameter marker, so it travels among the arguments. */
  isInArguments: boolean;
}

/** A text with more secrets is masked to its end. */
export const MOST_SECRETS = 100_000;
