import type { Field, Problem } from './catalogue.ts';
import { COMMON } from './common.ts';
import { Cursor, DecodeError, FOOTPRINT, type Format } from './cursor.ts';
import { type Frame, type Role, wholeFrame } from './frame.ts';
import type { FormReader, KeyForm } from './key-form.ts';
import type { BulkEntry, BulkItem } from './message.ts';
import { diagnose, Message, type Range } from './message.ts';
import { findSecrets } from './secrets/find.ts';
import { fieldMentionsSecret } from './secrets/names.ts';
import { ANY_TEXT, findQuotedRepeats } from './secrets/repeats.ts';
import type { Settings } from './settings.ts';
import { byteOrderRemark, hexOf } from './slips.ts';
import { DERIVED, TreeNode } from './tree.ts';
import type { TreeBuilder } from './tree-builder.ts';
import { MASK, opaqueBytes, untypedBytes, type Value } from './value.ts';

/** A thousand objects with the same fault need not be flagged a thousand times. */
const MOST_DIAGNOSTICS = 32;
const NO_MESSAGE = new Message('notice');
/** Of one request's secrets, which are kept until its reply has been searched for them. */
const MOST_SECRET_BYTES = 256 * 1024;
/** A smaller number among secret arguments would hide the counts and codes in an error. */
const LEAST_SECRET_NUMBER = 1000;

/** A value that later parts of its message may refer to. */
export interface Referent {
  readonly value: Value;
  readonly type: string | undefined;
  /** The bytes that it stands for, and its levels, with those of what it refers to in turn. */
  readonly weight: number;
  readonly height: number;
}

type Counts = Readonly<Record<'deepest' | 'offset' | 'expanded' | 'footprint', number>>;

/** What a decoder works with: reads, structure and diagnostics. Whether a tree is built is not the decoder's concern. */
export class Reader extends Cursor {
  from: Role = 'client';
  message = NO_MESSAGE;
  /** A trial reading, whose findings must not be kept. */
  tentative = false;
  /** Secrets of the request, which this reply may repeat. */
  knownSecrets: readonly string[] | undefined;
  /** A statement has left the place of a secret to its arguments. */
  hasSecretArguments = false;
  /** In a broken login any field may have taken the password's bytes. */
  masksAllText = false;
  private secretBytes = 0;
  /** Where the latest serialized value lies, and what can describe it. */
  private serializedStart = 0;
  private serializedEnd = -1;
  private formReader: FormReader | undefined;
  private depth = 0;
  private deepest = 0;
  private expanded = 0;
  /** Set while reading derived content: the bytes on the wire that it came from. */
  private origin: Range | undefined;
  /** Copies of two limits that are checked for every value. */
  private readonly mostDepth: number;
  private readonly mostFootprint: number;

  constructor(readonly settings: Settings) {
    super();
    this.mostDepth = settings.limits.nesting;
    this.mostFootprint = settings.limits.decodedBytes;
  }

  /** Turns to a message. One reader serves many, since making it costs as much as reading a short one. */
  begin(frame: Frame, message: Message, tree: TreeBuilder | undefined): this {
    this.moveTo(frame);
    this.from = frame.from;
    this.message = message;
    this.tree = tree;
    this.depth = this.deepest = this.expanded = this.secretBytes = 0;
    this.knownSecrets = this.formReader = undefined;
    this.hasSecretArguments = false;
    return this;
  }

  leaf<T extends Value>(field: Field, start: number, value: T): T {
    if (this.tree === undefined) return value;
    const isOnWire = this.origin === undefined;
    const node = new TreeNode(field, isOnWire ? start : DERIVED, isOnWire ? this.offset - start : 0, value);
    node.isNumeral = this.isNumeral(value);
    this.tree.add(node);
    return value;
  }

  /** Records something that has no bytes of its own. */
  derived<T extends Value>(field: Field, value: T): T {
    this.tree?.add(new TreeNode(field, DERIVED, 0, value));
    return value;
  }

  /** Records a node that something else has made. */
  adopt(node: TreeNode): void {
    this.tree?.add(node);
  }

  /** Whether a meaning is worth working out. */
  get explaining(): boolean {
    return this.recording && !this.settings.withoutMeanings;
  }

  /** Gives the node that was last added or closed a meaning. */
  explain(meaning: string | undefined): void {
    if (this.tree?.latest !== undefined) this.tree.latest.meaning = meaning;
  }

  /** Gives that node a name from the wire. */
  label(label: string): void {
    this.repeated(label);
    if (this.tree?.latest) this.tree.latest.label = label;
  }

  open(field: Field): void {
    if (this.depth >= this.mostDepth) this.reachLimit('nesting', `nested deeper than ${this.depth} levels`);
    this.spend(FOOTPRINT.value);
    if (++this.depth > this.deepest) this.deepest = this.depth;
    this.tree?.open(new TreeNode(field, this.origin !== undefined ? DERIVED : this.offset, 0, undefined));
  }

  /** Whether a group of plain fields, `size` bytes in all, would neither be recorded nor fail. Then `passGroup` will do. */
  canPassGroup(size: number): boolean {
    return !this.recording && this.has(size) && this.depth < this.mostDepth;
  }

  passGroup(size: number): void {
    this.spend(FOOTPRINT.value);
    this.position += size;
  }

  /** Ends the group that was last opened. A `value` stands for the whole group in `fields` and in filters. */
  close<T extends Value | undefined = undefined>(value?: T): T {
    this.depth--;
    this.tree?.close(this.offset, value, this.isNumeral(value));
    return value as T;
  }

  /** Notes how to describe the value that was just read from `start`, in case it is a key. */
  serialized(start: number, formReader: FormReader): void {
    this.serializedStart = start;
    this.serializedEnd = this.offset;
    this.formReader = formReader;
  }

  /** For the key that was just read. */
  formOf(key: Value): KeyForm | undefined {
    return this.serializedEnd === this.offset ? this.formReader?.(this, this.serializedStart, key) : undefined;
  }

  /** This and the next two setters take the value that was just read, with its type. */
  setKey(key: Value): void {
    this.message.key = key;
    this.message.keyType = this.typeOf(key);
    this.message.keyForm = this.formOf(key);
  }

  setValue(value: Value): void {
    this.message.value = value;
    this.message.valueType = this.typeOf(value);
  }

  addBulkKey(key: Value): BulkEntry {
    return this.message.noteEntry(key, this.typeOf(key), this.offset, this.formOf(key));
  }

  /** As `addBulkKey`, for a key that the report does not count. */
  listKey(key: Value): BulkItem {
    return this.message.noteItem({ key, keyType: this.typeOf(key), keyForm: this.formOf(key), keyEnd: this.offset });
  }

  /** Gives an item the value that was just read. */
  setValueOf(item: BulkItem, value: Value): Value {
    item.value = value;
    item.valueType = this.typeOf(value);
    return value;
  }

  group(field: Field, read: () => void): void {
    this.open(field);
    read();
    this.close();
  }

  spend(bytes: number): number {
    this.message.footprint += bytes;
    if (this.isExhausted) this.reachLimit('decoded-bytes', 'its values take too much memory, so the rest is not read');
    return this.message.footprint;
  }

  get isExhausted(): boolean {
    return this.message.footprint > this.mostFootprint;
  }

  /** Reads a value, and measures it for those that refer to it. */
  referent(read: () => Value): Referent {
    // This call is on the stack once for each level, so it keeps little there.
    const before = this.startMeasuring();
    return this.measured(read(), before);
  }

  private startMeasuring(): Counts {
    const { deepest, offset, expanded, message } = this;
    this.deepest = this.depth;
    return { deepest, offset, expanded, footprint: message.footprint };
  }

  private measured(value: Value, { deepest, offset, expanded, footprint }: Counts): Referent {
    const height = this.deepest - this.depth;
    this.deepest = Math.max(deepest, this.deepest);
    // A few bytes may stand for much, such as a long name that was sent earlier.
    const size = Math.max(this.offset - offset, Math.ceil((this.message.footprint - footprint) / FOOTPRINT.byte));
    return { value, type: this.typeOf(value), weight: size + this.expanded - expanded, height };
  }

  /** The value that a reference of 4 bytes stands for, unless repeating it would pass a limit. */
  dereference({ value, type, weight, height }: Referent): Value | undefined {
    const isTooDeep = this.depth + height > this.mostDepth;
    if (!isTooDeep && this.afford(weight)) {
      this.deepest = Math.max(this.deepest, this.depth + height);
      return this.typed(value, type);
    }
    const [fault, limit] = isTooDeep ? ['nest too deeply', 'nesting'] : ['repeat too much', 'expanded-bytes'];
    this.flagLast(COMMON.limit, `references ${fault} and are left as $ref; raise --limit ${limit}=N`, 4);
    return undefined;
  }

  /** Counts bytes that the message expands to, and says whether they are still within the limit. */
  afford(size: number): boolean {
    if (this.expanded + size > this.settings.limits.expandedBytes) return false;
    this.expanded += size;
    return true;
  }

  get expandedBytes(): number {
    return this.expanded;
  }

  reachLimit(limit: string, text: string): never {
    return this.fail(COMMON.limit, `${text}; raise it with --limit ${limit}=N`, this.offset, 0);
  }

  flag(problem: Problem, text: string, offset: number, size: number, fix?: string): void {
    this.message.diagnostics ??= [];
    const { diagnostics } = this.message;
    if (diagnostics.length >= MOST_DIAGNOSTICS && diagnostics.some(({ code }) => code === problem.code)) return;
    const { captured } = this;
    const start = Math.min(offset, captured);
    diagnostics.push(
      diagnose(problem, text, this.origin ?? { offset: start, size: Math.min(size, captured - start) }, fix),
    );
  }

  /** Flags the `size` bytes that were just read. */
  flagLast(problem: Problem, text: string, size: number): void {
    this.flag(problem, text, this.offset - size, size);
  }

  /** Gives up the message, or the part of it that `recover` guards. */
  fail(problem: Problem, text: string, offset: number, size: number): never {
    throw new DecodeError(problem, text, { offset, size });
  }

  failLast(problem: Problem, text: string, size: number): never {
    return this.fail(problem, text, this.offset - size, size);
  }

  /** Reads a u32 length of the whole message less `uncounted` bytes. Hand-written samples often get it wrong. */
  messageLength(field: Field, uncounted: number): void {
    const claimed = this.u32(field);
    const actual = this.size - uncounted;
    if (claimed !== actual) this.flagLength(field, claimed, actual);
  }

  private flagLength(field: Field, claimed: number, actual: number): void {
    const text = `${field.key} is ${claimed}, but the bytes give ${actual}${byteOrderRemark(claimed, actual)}`;
    this.flag(COMMON.wrongLength, text, this.offset - 4, 4, hexOf(actual, this.littleEndian));
  }

  /** Reads a part of known size. If it is bad, that is flagged and reading goes on behind it. */
  recover<T, With = undefined>(
    size: number,
    what: Field,
    read: (r: Reader, given: With) => T,
    given?: With,
  ): T | undefined {
    const { depth, littleEndian, tree } = this;
    const treeDepth = tree?.depth ?? 0;
    const end = this.position + size;
    const outer = this.enter(size, what);
    try {
      const result = read(this, given as With);
      this.leave(outer);
      return result;
    } catch (error) {
      if (!(error instanceof DecodeError) || end > this.capturedEnd || this.isExhausted) throw error;
      this.flag(error.problem, error.message, error.range.offset, error.range.size);
      this.closeGroups(treeDepth);
      this.depth = depth;
      this.littleEndian = littleEndian;
      this.position = end;
      this.setBound(outer);
      return undefined;
    }
  }

  /** Ends the groups that an error left open. */
  closeGroups(downTo = 0): void {
    while (this.tree && this.tree.depth > downTo) this.tree.close(this.offset, undefined);
  }

  /** Whether `read` would take exactly the remaining bytes, and find nothing malformed. Nothing is recorded. */
  fits(read: (r: Reader) => void): boolean {
    const frame = { from: this.from, bytes: this.buffer, start: this.base, end: this.capturedEnd, size: this.size };
    const trial = this.spawn(frame, new Message(this.message.kind), undefined);
    trial.tentative = true;
    trial.position = this.position;
    trial.setBound(this.currentBound);
    try {
      read(trial);
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      return error.problem === COMMON.incomplete || trial.isExhausted;
    }
    return trial.remaining === 0 && !trial.message.diagnostics?.some(({ category }) => category === 'malformed');
  }

  /** A reader for content that was unpacked from the bytes since `start`. Its nodes have no offsets. */
  unpacked(content: Buffer, start: number): Reader {
    const inner = this.spawn(wholeFrame(this.from, content), this.message, this.tree);
    inner.origin = this.origin ?? { offset: start, size: this.offset - start };
    return inner;
  }

  private spawn(frame: Frame, message: Message, tree: TreeBuilder | undefined): Reader {
    const inner = new Reader(this.settings).begin(frame, message, tree);
    inner.littleEndian = this.littleEndian;
    inner.tentative = this.tentative;
    inner.depth = this.depth;
    inner.expanded = this.expanded;
    return inner;
  }

  /** Text with the secrets in it masked. All text passes through here, but for the keys and values that users store. */
  text(size: number, field?: Field): string {
    const start = this.offset;
    let text = super.verbatim(size);
    if (this.masksAllText && size > 0) {
      this.mask(start, size);
      text = MASK;
    } else if (!this.settings.showSecrets && (this.knownSecrets || fieldMentionsSecret(text))) {
      this.message.sensitive = true;
      text = this.textWithout(this.maskSecrets(start, this.offset), start);
    }
    return field ? this.leaf(field, start, text) : text;
  }

  /** The user's own data is masked only where it quotes a secret of the request, as the plan of a query does. */
  override verbatim(size: number, field?: Field): string {
    const { knownSecrets } = this;
    return knownSecrets === undefined || !this.has(size)
      ? super.verbatim(size, field)
      : this.withoutRepeats(size, field, knownSecrets);
  }

  private withoutRepeats(size: number, field: Field | undefined, known: readonly string[]): string {
    const start = this.offset;
    const bytes = this.buffer.toString('latin1', this.position, this.position + size);
    const secrets = findQuotedRepeats(bytes, known).map((it) => ({ ...it, offset: start + it.offset }));
    if (secrets.length === 0) return super.verbatim(size, field);
    super.verbatim(size);
    for (const secret of secrets) this.mask(secret.offset, secret.size);
    const text = this.textWithout(secrets, start);
    return field ? this.leaf(field, start, text) : text;
  }

  /** The text that was read since `start`, with a mask for each secret. */
  private textWithout(secrets: readonly Range[], start: number): string {
    let shownUpTo = this.base + start;
    let text = '';
    for (const { offset, size } of secrets) {
      text += this.buffer.toString('utf8', shownUpTo, this.base + offset) + MASK;
      shownUpTo = this.base + offset + size;
    }
    return text + this.buffer.toString('utf8', shownUpTo, this.position);
  }

  /** Bytes that no layout describes, and that may therefore hold anything. */
  unexplained(size: number, field: Field): Value {
    const start = this.offset;
    this.skip(size, field);
    this.spend(size * FOOTPRINT.byte);
    const value = this.maskedBytes(start, this.offset, untypedBytes);
    return size > 0 ? this.leaf(field, start, value) : value;
  }

  /** What is shown for such bytes. */
  maskedBytes(start: number, end: number, format: Format = opaqueBytes): Value {
    const { buffer, base } = this;
    const { showSecrets } = this.settings;
    if (this.message.sensitive && !showSecrets) {
      this.mask(start, end - start);
      return MASK;
    }
    const secrets = showSecrets ? [] : this.maskSecrets(start, end);
    if (secrets.length === 0) return format(buffer, base + start, base + end);
    const shown = Buffer.from(buffer.subarray(base + start, base + end));
    for (const { offset, size } of secrets) shown.fill('*', offset - start, offset - start + size);
    return format(shown, 0, shown.length);
  }

  private maskSecrets(start: number, end: number): Range[] {
    const text = this.buffer.toString('latin1', this.base + start, this.base + end);
    const { ranges, isInArguments } = findSecrets(text, this.knownSecrets);
    this.hasSecretArguments ||= isInArguments;
    return ranges.map(({ offset, size }) => {
      this.mask(start + offset, size);
      this.rememberSecret(this.buffer.subarray(this.base + start + offset, this.base + start + offset + size));
      return { offset: start + offset, size };
    });
  }

  private rememberSecret(secret: Buffer): void {
    if (secret.length === 0) return;
    this.secretBytes += secret.length;
    this.message.secretTexts ??= [];
    if (this.secretBytes > MOST_SECRET_BYTES) this.message.secretTexts = [ANY_TEXT];
    else this.message.secretTexts.push(secret.toString('latin1'));
  }

  private rememberSecretsIn(value: Value): void {
    if (Array.isArray(value)) for (const item of value) this.rememberSecretsIn(item);
    else if (typeof value === 'string' || (typeof value === 'number' && Math.abs(value) >= LEAST_SECRET_NUMBER))
      this.rememberSecret(Buffer.from(`${value}`));
  }

  /** For what is no message and follows a login, which a damaged length may have cut in two. */
  failAsRestOfLogin(): never {
    this.message.sensitive = true;
    return this.fail(COMMON.restOfLogin, 'this follows an unanswered login, and may be the rest of it', 0, this.size);
  }

  /** Hides bytes wherever the message is shown in hex. */
  mask(offset: number, size: number): void {
    this.message.secrets ??= [];
    this.message.secrets.push(this.origin ?? { offset, size });
  }

  /** Unless secrets are shown, all that `read` takes becomes one masked node, even if it fails half-way. */
  secret(field: Field, read: () => Value): Value {
    if (this.settings.showSecrets) return read();
    const { tree, offset, message } = this;
    message.sensitive = true;
    this.tree = undefined;
    let value: Value | undefined;
    try {
      value = read();
      this.rememberSecretsIn(value);
    } finally {
      this.tree = tree;
      if (!isEmpty(value)) this.mask(offset, this.offset - offset);
      this.leaf(field, offset, MASK);
    }
    return MASK;
  }

  /** A login's password or key. Some clients always send one, which is empty unless the user has set it. */
  credential(field: Field, read: () => Value): Value {
    let value: Value | undefined;
    try {
      return this.secret(field, () => {
        value = read();
        return value;
      });
    } finally {
      if (!isEmpty(value)) this.message.note({ credentials: true });
    }
  }
}

/** A value that could not be read does not count as empty. */
const isEmpty = (value: Value | undefined): boolean =>
  value === null || value === '' || (typeof value === 'object' && 'hex' in value && value.hex === '');
