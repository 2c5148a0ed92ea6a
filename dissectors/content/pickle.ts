/**
 * Python's pickle, protocols 0 to 5: the stack machine, which here only notes what Python would call. Libraries for
 * JavaScript build live objects, with no bound on what the memo repeats.
 */

import { FOOTPRINT } from '../engine/cursor.ts';
import { float64 } from '../engine/value.ts';
import { requireEvidence } from './evidence.ts';
import { integer, signedInteger } from './items.ts';
import type { Layer } from './layer.ts';
import { called, isNode, Node, type Pickled, pickledValue, sizeOf } from './pickle-values.ts';
import { Source } from './source.ts';

const [PROTO, FRAME, STOP] = [0x80, 0x95, 0x2e];
const LAST_PROTOCOL = 5;
/** What protocols 0 and 1 can begin with. */
const OPENINGS = Buffer.from('(]})cVSXUTILFGJ');
/** Protocol 0 is text, so its bytes are weighed against text's 6.7 bits, and not against 8. */
const EVIDENCE = { opcode: 1.5, digit: 3, nextInMemo: 8 } as const;
const PYTHON_2_MODULES = new Map([
  ['__builtin__', 'builtins'],
  ['copy_reg', 'copyreg'],
]);
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

export const pickle: Layer = {
  name: 'pickle',
  recognize(bytes, holder) {
    if (holder?.$type === 'python-pickle') return 'certain';
    const { 0: first = 0, 1: protocol = 0 } = bytes;
    const stops = bytes[bytes.length - 1] === STOP;
    if (first === PROTO && protocol >= 2 && protocol <= LAST_PROTOCOL && (stops || bytes[2] === FRAME))
      return 'certain';
    return stops && OPENINGS.includes(first) ? 'possible' : undefined;
  },
  read: (bytes, reading, isGuess) => pickledValue(new Machine(bytes, reading, isGuess).run(), reading),
};

class Machine extends Source {
  private stack: Pickled[] = [];
  /** The stacks that marks have set aside. */
  private readonly marked: Pickled[][] = [];
  private readonly memo = new Map<number, Pickled>();

  run(): Pickled {
    for (let opcode = this.byte(); opcode !== STOP; opcode = this.byte()) {
      this.reading.spend(2 * FOOTPRINT.value);
      this.evidence += EVIDENCE.opcode;
      const result = this.step(String.fromCharCode(opcode));
      if (result !== undefined) this.stack.push(result);
    }
    const result = this.pop();
    if (this.stack.length > 0 || this.marked.length > 0) this.fail('it stops with values left over');
    this.expectEnd();
    if (this.isGuess) requireEvidence(this.evidence);
    return result;
  }

  /** Returns what is to be pushed. */
  private step(opcode: string): Pickled | undefined {
    // biome-ignore format: rows of the specification's table
    switch (opcode) {
      case 'N': return null;
      case '\x88': return true;
      case '\x89': return false;
      case 'I': case 'L': return this.decimalLine();
      case 'J': return this.take(4).readInt32LE();
      case 'K': return this.size(1);
      case 'M': return this.size(2);
      case '\x8a': return signedInteger(Buffer.from(this.counted(1)).reverse());
      case '\x8b': return signedInteger(Buffer.from(this.counted(4)).reverse());
      case 'F': return this.floatLine();
      case 'G': return float64(this.take(8).readDoubleBE());

      case 'V': return this.unicodeLine();
      case '\x8c': return this.counted(1).toString();
      case 'X': return this.counted(4).toString();
      case '\x8d': return this.counted(8).toString();
      case 'S': return this.quotedLine();
      case 'C': case 'U': return this.counted(1);
      case 'B': case 'T': return this.counted(4);
      case '\x8e': case '\x96': return this.counted(8);

      case ')': return new Node('builtins.tuple');
      case ']': return new Node('builtins.list');
      case '}': return new Node('builtins.dict');
      case '\x8f': return new Node('builtins.set');
      case '\x85': case '\x86': case '\x87': return Node.holding('builtins.tuple', this.popMany(opcode.charCodeAt(0) - 0x84));
      case 't': return Node.holding('builtins.tuple', this.popMark());
      case 'l': return Node.holding('builtins.list', this.popMark());
      case '\x91': return Node.holding('builtins.frozenset', this.popMark());
      case 'd': { const pairs = this.popMark(); this.stack.push(new Node('builtins.dict')); return this.add('pairs', pairs); }
      case 'a': return this.add('items', this.popMany(1));
      case 'e': case '\x90': return this.add('items', this.popMark());
      case 's': return this.add('pairs', this.popMany(2));
      case 'u': return this.add('pairs', this.popMark());

      case 'c': return this.global(this.line('utf8'), this.line('utf8'));
      case '\x93': { const [module, name] = this.popMany(2); return this.global(module, name); }
      case '\x82': case '\x83': case '\x84': return Node.named('copyreg', `extension ${this.size(1 << (opcode.charCodeAt(0) - 0x82))}`);
      case 'R': case '\x81': { const args = this.popArguments(); return called(this.pop(), args, this.reading); }
      case '\x92': { const keywords = this.pop(); const args = this.popArguments(); return called(this.pop(), args, this.reading, keywords); }
      case 'i': return called(this.global(this.line('utf8'), this.line('utf8')), this.popMark(), this.reading);
      case 'o': { const [type = null, ...args] = this.popMark(); return called(type, args, this.reading); }
      case 'b': { const state = this.pop(); this.topNode().state = state; return undefined; }
      case 'P': return new Node('persistent id', [this.line('utf8')]);
      case 'Q': return new Node('persistent id', [this.pop()]);
      case '\x97': return new Node('out-of-band buffer');
      case '\x98': return this.pop();

      case '(': this.marked.push(this.stack); this.stack = []; return undefined;
      case '0': if (this.stack.length > 0) this.pop(); else this.popMark(); return undefined;
      case '1': this.popMark(); return undefined;
      case '2': return this.again(this.top());
      case 'p': return this.remember(Number(this.line()));
      case 'q': return this.remember(this.size(1));
      case 'r': return this.remember(this.size(4));
      case '\x94': return this.remember(this.memo.size);
      case 'g': return this.again(this.memo.get(Number(this.line())));
      case 'h': return this.again(this.memo.get(this.size(1)));
      case 'j': return this.again(this.memo.get(this.size(4)));
      case '\x80': return this.byte() > LAST_PROTOCOL ? this.fail('its protocol is later than 5') : undefined;
      case '\x95': return this.size(8) > this.left ? this.fail('it is cut short') : undefined;
      default: return this.fail(`0x${opcode.charCodeAt(0).toString(16)} is no opcode`);
    }
  }

  private size(width: number): number {
    return width === 8 ? Number(this.take(8).readBigUInt64LE()) : this.bytes.readUIntLE(this.skip(width), width);
  }

  private counted(width: number): Buffer {
    const bytes = this.take(this.size(width));
    this.reading.spend(bytes.length * FOOTPRINT.character);
    return bytes;
  }

  private line(encoding: BufferEncoding = 'latin1'): string {
    const line = this.take(this.bytes.indexOf('\n', this.at) - this.at);
    this.skip(1);
    this.reading.spend(line.length * FOOTPRINT.character);
    return line.toString(encoding);
  }

  private decimalLine(): Pickled {
    const line = this.line().replace(/L$/, '');
    if (!/^-?\d+$/.test(line)) this.fail('an integer is not one');
    this.evidence += line.length * EVIDENCE.digit;
    return line === '00' || line === '01' ? line === '01' : integer(line);
  }

  private floatLine(): Pickled {
    const line = this.line();
    const value = Number(line.replace('inf', 'Infinity'));
    if (line === '' || (Number.isNaN(value) && line !== 'nan')) this.fail('a float is not one');
    this.evidence += line.length * EVIDENCE.digit;
    return float64(value);
  }

  private unicodeLine(): string {
    return this.line().replace(/\\u[\da-fA-F]{4}|\\U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}/g, (escaped) =>
      String.fromCodePoint(Number.parseInt(escaped.slice(2), 16)),
    );
  }

  /** Python 2's `repr` of a string. */
  private quotedLine(): Buffer {
    const line = this.line();
    if (line.length < 2 || !/^['"]/.test(line) || line.at(-1) !== line[0]) this.fail('a string lacks its quotes');
    const text = line
      .slice(1, -1)
      .replace(/\\(x[\da-f]{2}|[nrt\\'"])/g, (_, escaped: string) =>
        escaped.length > 1 ? String.fromCharCode(Number.parseInt(escaped.slice(1), 16)) : (ESCAPES[escaped] ?? escaped),
      );
    return Buffer.from(text, 'latin1');
  }

  private global(module: Pickled | undefined, name: Pickled | undefined): Node {
    if (typeof module !== 'string' || typeof name !== 'string') this.fail('a name is not text');
    return Node.named(PYTHON_2_MODULES.get(module) ?? module, name);
  }

  private top(): Pickled {
    return this.stack.length > 0 ? (this.stack.at(-1) as Pickled) : this.fail('it takes from an empty stack');
  }

  private topNode(): Node {
    const top = this.top();
    return top instanceof Node ? top : this.fail('it adds to a value that holds nothing');
  }

  private pop(): Pickled {
    return this.popMany(1)[0] as Pickled;
  }

  private popMany(count: number): Pickled[] {
    return this.stack.length >= count ? this.stack.splice(-count) : this.fail('it takes from an empty stack');
  }

  private popMark(): Pickled[] {
    const items = this.stack;
    this.stack = this.marked.pop() ?? this.fail('it lacks a mark');
    return items;
  }

  private popArguments(): Pickled[] {
    const tuple = this.pop();
    return isNode(tuple, 'builtins.tuple') ? tuple.items : this.fail('arguments are not a tuple');
  }

  private add(part: 'items' | 'pairs', added: Pickled[]): undefined {
    const node = this.topNode();
    if (node.type === 'builtins.tuple') this.fail('it adds to a tuple');
    if (part === 'pairs' && added.length % 2 !== 0) this.fail('a key has no value');
    for (const item of added) node[part].push(item);
  }

  private remember(index: number): undefined {
    // Python counts from 0, and its old cPickle from 1.
    if (index === this.memo.size || index === this.memo.size + 1) this.evidence += EVIDENCE.nextInMemo;
    if (!(index >= 0 && index < this.bytes.length + 2 ** 16)) this.fail('an index of the memo is out of range');
    this.memo.set(index, this.top());
  }

  /** A node is counted when it is shown again, since it may yet grow. */
  private again(value: Pickled | undefined): Pickled {
    if (value === undefined) this.fail('it refers to a value that it lacks');
    this.reading.expand(sizeOf(value));
    return value;
  }
}
