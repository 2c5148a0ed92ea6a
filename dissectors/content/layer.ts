/** What a content format must say. docs/values.md describes how one is chosen. */

import type { Dissector } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import type { Value, ValueObject } from '../engine/value.ts';

/** The bytes are not of this format, or are damaged. The message says why, for the user. */
export class Misfit extends Error {
  constructor(message: string) {
    // Most guesses end here, and noting the stack would take longer than the guess.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Reading stopped at a limit, which the message names. */
export class LimitReached extends Error {}

/** The allowance of one message, which all its contents share. */
export class Reading {
  private expanded = 0;
  private footprint = 0;

  constructor(
    readonly settings: Settings,
    /** That of the message, for formats that hold the protocol's own values. */
    readonly dissector?: Dissector,
  ) {}

  /** The bytes that may still be unpacked. A decompressor must stop there, before it has made more. */
  get room(): number {
    return this.settings.limits.expandedBytes - this.expanded;
  }

  /** Counts bytes that were unpacked, or repeated by a reference. */
  expand(bytes: number): void {
    if (bytes > this.room) throw new LimitReached('it expands too much; raise --limit expanded-bytes=N');
    this.expanded += bytes;
  }

  /** Counts the memory of values, by the estimates in `FOOTPRINT`. */
  spend(bytes: number): void {
    this.footprint += bytes;
    if (this.footprint > this.settings.limits.decodedBytes)
      throw new LimitReached('its values take too much memory; raise --limit decoded-bytes=N');
  }

  checkDepth(depth: number): void {
    if (depth > this.settings.limits.nesting) throw new LimitReached('it nests too deeply; raise --limit nesting=N');
  }
}

export interface Layer {
  /** Its name in `encoding`. */
  readonly name: string;
  /** A checksum proves what it reads. So a mere try that succeeds is no guess, and one that fails is silent. */
  readonly provesItself?: boolean;
  /**
   * `certain` by a signature, or by the type that `holder` declares; inside another layer there is no holder. `possible`
   * if it is worth a try. It looks at a few bytes only.
   */
  recognize(bytes: Buffer, holder: ValueObject | undefined): 'certain' | 'possible' | undefined;
  /**
   * Takes every byte, or throws a `Misfit`. For a guess it also throws if such bytes could parse by chance. Bytes that
   * it unpacks go to the next layer, and those inside a value, as `opaqueBytes` gives them, are opened in turn.
   */
  read(bytes: Buffer, reading: Reading, isGuess: boolean, holder?: ValueObject): Buffer | Value;
}
