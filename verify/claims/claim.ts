import type { Problem } from '../../dissectors/engine/catalogue.ts';
import type { Range } from '../../dissectors/engine/message.ts';

/** Something that a document says about a sample, and what the bytes make of it. */
export type Claim =
  | { readonly outcome: 'holds' | 'unchecked'; readonly line: number; readonly text: string }
  | {
      readonly outcome: 'fails';
      readonly line: number;
      /** As it is written in that line. */
      readonly text: string;
      readonly problem: Problem;
      readonly explanation: string;
      /** The bytes that say otherwise. */
      readonly range?: Range;
      /** In hex, what would make the claim true. */
      readonly fix?: string;
    };

/** Turns a failed claim into an unchecked one, for text that may not be about the value at all. */
export function trueOrUnchecked(claim: Claim): Claim {
  return claim.outcome === 'fails' ? { line: claim.line, text: claim.text, outcome: 'unchecked' } : claim;
}
