/** A key is a character, or a name such as `up`, `ctrl-c` or `shift-tab`. */
export type Input =
  | { readonly key: string }
  | { readonly mouse: 'click' | 'wheel-up' | 'wheel-down'; readonly column: number; readonly row: number };

export const WHEEL_ROWS = { 'wheel-up': -3, 'wheel-down': 3 } as const;

const ESCAPE = '\x1b';
const BY_FINAL: Readonly<Record<string, string>> = {
  A: 'up',
  B: 'down',
  C: 'right',
  D: 'left',
  H: 'home',
  F: 'end',
  Z: 'shift-tab',
  M: 'enter',
};
const BY_NUMBER: Readonly<Record<string, string>> = {
  1: 'home',
  3: 'delete',
  4: 'end',
  5: 'pageup',
  6: 'pagedown',
  7: 'home',
  8: 'end',
};
const BY_CONTROL: Readonly<Record<string, string>> = {
  '\r': 'enter',
  '\n': 'enter',
  '\t': 'tab',
  '\b': 'backspace',
  '\x7f': 'backspace',
  [ESCAPE]: 'escape',
};
const BY_BUTTON: Readonly<Record<number, 'click' | 'wheel-up' | 'wheel-down'>> = {
  0: 'click',
  64: 'wheel-up',
  65: 'wheel-down',
};
/** After the escape: an old-style mouse report, or parameters and a final letter. */
const SEQUENCE = /^(?:\[M(...)|[[O](<?)([\d;]*)([@-~]))/s;
const UNFINISHED = /^(?:\[M.{0,2}|\[<?[\d;]*)$/s;

/**
 * Cuts what a terminal sends into keys and mouse events. blessed's own reader drops the keys that come in one
 * read with a mouse report, and takes Escape and the next key for one.
 */
export class InputReader {
  private unfinished = '';

  read(chunk: string): Input[] {
    const inputs: Input[] = [];
    let rest = this.unfinished + chunk;
    for (; rest && !(rest[0] === ESCAPE && UNFINISHED.test(rest.slice(1))); ) {
      const sequence = rest[0] === ESCAPE ? SEQUENCE.exec(rest.slice(1, 32)) : null;
      const [character = ''] = rest;
      const input = sequence ? ofSequence(sequence) : { key: ofCharacter(character) };
      if (input) inputs.push(input);
      rest = rest.slice(sequence ? 1 + sequence[0].length : character.length);
    }
    this.unfinished = rest;
    return inputs;
  }
}

function ofCharacter(character: string): string {
  return (
    BY_CONTROL[character] ?? (character < ' ' ? `ctrl-${String.fromCharCode(96 + character.charCodeAt(0))}` : character)
  );
}

function ofSequence([, oldMouse, isMouse, parameters = '', final = '']: RegExpExecArray): Input | undefined {
  if (oldMouse || isMouse) {
    const numbers = oldMouse ? [...oldMouse].map((it) => it.charCodeAt(0) - 32) : parameters.split(';').map(Number);
    const [button = -1, column = 1, row = 1] = numbers;
    const mouse = BY_BUTTON[button];
    return mouse && final !== 'm' ? { mouse, column: column - 1, row: row - 1 } : undefined;
  }
  const key = final === '~' ? BY_NUMBER[Number.parseInt(parameters, 10)] : BY_FINAL[final];
  return key === undefined ? undefined : { key };
}
