import type { Reader } from '../engine/reader.ts';
import { PROBLEM } from './fields.ts';
import { OPERATIONS } from './operations/index.ts';
import type { Operation, Step } from './operations/layout.ts';
import type { Scope } from './scope.ts';
import type { Gate } from './session.ts';
import { TAG } from './values/fields.ts';

/** Operations whose replies stand for all that look like them, the most distinctive first. */
const TELLING_REPLIES = [5101, 1055, 3002, 1005, 1050, 1003, 2000, 2004, 2001, 5102, 2005, 1011].map(
  (code) => OPERATIONS.get(code) as Operation,
);

/** Assumptions about the open gates under which `body` takes exactly the remaining bytes. The newest layout is tried first. */
export function fittingGuesses(r: Reader, s: Scope, body: Step): Map<Gate, boolean> | undefined {
  for (let guesses = new Map<Gate, boolean>(); ; ) {
    if (r.fits((trial) => body(trial, s.fork(guesses)))) return guesses;
    const asked = [...guesses];
    const last = asked.findLastIndex(([, assumed]) => assumed);
    if (last < 0) return undefined;
    guesses = new Map(asked.slice(0, last + 1).map(([gate, assumed], i) => [gate, assumed && i < last]));
  }
}

/** Reads a body whose layout may depend on what the missing handshake settled. */
export function readVaryingBody(r: Reader, s: Scope, body: Step): void {
  s.guesses = s.session.featuresAgreed ? undefined : fittingGuesses(r, s, body);
  if (s.guesses?.size) {
    const assumed = [...s.guesses].map(([gate, on]) => `${on ? 'with' : 'without'} ${gate}`).join(', ');
    r.flag(
      PROBLEM.layoutInferred,
      `the handshake's outcome was not captured; the body fits ${assumed}`,
      r.offset,
      r.remaining,
    );
  }
  body(r, s);
}

/** An operation whose reply would have exactly this body. */
export function lookAlike(r: Reader, s: Scope): Operation | undefined {
  // Any beginning fits a message that is cut short, so only a tagged value, which announces itself, is believed then.
  const candidates = r.has(r.remaining) ? TELLING_REPLIES : [OPERATIONS.get(1005) as Operation];
  return candidates.find(({ code, reply }) => reply && (code !== 1011 || r.peek() <= 1) && fittingGuesses(r, s, reply));
}

export function readBodyWithoutRequest(r: Reader, s: Scope): void {
  if (r.remaining === 0) return;
  // A list of nodes begins like this, and holds their environment.
  r.message.sensitive = r.peek(4) === TAG.uuid;
  const operation = lookAlike(r, s);
  if (!operation) {
    r.flag(
      PROBLEM.bodyUnknown,
      'a reply does not say what it answers, and its body fits no telling layout',
      r.offset,
      r.remaining,
    );
    r.skip(r.remaining);
    return;
  }
  const like =
    operation.code === 1005
      ? 'one tagged value'
      : operation.code === 1011
        ? 'a boolean'
        : `the reply to ${operation.name}`;
  r.flag(
    PROBLEM.layoutInferred,
    `a reply does not say what it answers; its body reads as ${like}`,
    r.offset,
    r.remaining,
  );
  readVaryingBody(r, s, operation.reply);
}
