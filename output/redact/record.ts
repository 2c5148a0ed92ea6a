/** The one place that decides what a redacted record has. It starts from nothing, so what is not copied here is not shown. */

import { problemOf } from '../../dissectors/engine/catalogue.ts';
import { type BulkItem, type Diagnostic, Message } from '../../dissectors/engine/message.ts';
import type { TreeNode } from '../../dissectors/engine/tree.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { apparentType } from '../../dissectors/engine/value-types.ts';
import { RequestStub, TrafficRecord } from '../../records/record.ts';
import { type Redactor, WITHHELD } from './redactor.ts';
import { redactedTree, standIn } from './tree.ts';

const NO_BYTES = Buffer.alloc(0);

/** It has no bytes, so nothing can be decoded or opened again. */
class RedactedRecord extends TrafficRecord {
  fields: readonly TreeNode[] = [];

  override tree(): readonly TreeNode[] {
    return this.fields;
  }

  override get hasTree(): boolean {
    return true;
  }

  override get contents(): undefined {
    return undefined;
  }

  override refresh(): void {}
}

/** What any writer may be given under `--redact`. The real record is left as it is. */
export function redacted(real: TrafficRecord, redactor: Redactor, needsTree = true): TrafficRecord {
  // First, since building the tree decodes the message again.
  const tree = needsTree ? real.tree() : [];
  const { n, at, connection, from, request, encoded } = real;
  const message = redactedMessage(real, redactor);
  const record = new RedactedRecord(n, at, connection, from, message);
  record.size = real.size;
  record.stub = new RequestStub(n, at, message);
  record.request = request && new RequestStub(request.n, request.at, message);
  record.streamDiagnostics = real.streamDiagnostics?.map(redactedDiagnostic);
  record.encoded = encoded && {
    decoder: encoded.decoder,
    frame: { from, bytes: NO_BYTES, start: 0, end: 0, size: encoded.frame.size },
    context: undefined,
  };
  record.fields = redactedTree(tree, real, message, redactor);
  return record;
}

function redactedMessage(real: TrafficRecord, redactor: Redactor): Message {
  const { dialect, status, error, errorType, diagnostics, facts, value, valueSize, statement } = real.message;
  const message = Object.assign(new Message(real.kind), namesOf(real, redactor), { dialect, status });
  message.traits = real.traits;
  message.key = pseudonym(real, redactor);
  message.keyType = real.keyType && redactor.declared(real.keyType);
  message.valueType = real.valueType && redactor.declared(real.valueType);
  message.error = error === undefined ? undefined : redactor.error(error, errorType);
  message.diagnostics = diagnostics?.map(redactedDiagnostic);
  if (real.statement !== undefined)
    message.statement = (real.stub ?? real.request)?.hasOpenQuote ? WITHHELD : redactor.statement(real.statement);

  const items = real.items?.map((item) => redactedItem(item, redactor));
  if (items) message.note({ items });
  if (facts?.acknowledges) message.note({ acknowledges: { n: facts.acknowledges.n, at: facts.acknowledges.at } });
  if (facts?.applies !== undefined) message.note({ applies: standIn(facts.applies, apparentType(facts.applies)) });

  if (value === undefined) return message;
  if (items && Array.isArray(value)) message.value = items.map(listed);
  else if (real.kind === 'request' && statement !== undefined) message.value = message.statement;
  else message.value = standIn(value, message.valueType, valueSize || undefined);
  return message;
}

/** A description may bind these to any bytes, such as a topic with a customer's number, and it declares nothing. */
export function namesOf(
  real: Pick<TrafficRecord, 'op' | 'code' | 'id' | 'target' | 'connection'>,
  redactor: Redactor,
): Pick<Message, 'op' | 'code' | 'id' | 'target'> {
  const { op, code, id, target } = real;
  if (!real.connection.isDescribed)
    return { op: op && redactor.declared(op), code, id, target: target && redactor.declared(target) };
  return {
    op: op === undefined || code !== undefined ? op : redactor.name('op', op),
    code,
    id: id && redactor.name('id', id),
    target: target && redactor.name('target', target),
  };
}

function pseudonym({ key, keyType }: Pick<TrafficRecord, 'key' | 'keyType'>, redactor: Redactor): Value | undefined {
  return key === undefined || key === null ? key : redactor.key(key, keyType);
}

function redactedItem({ key, value, ...types }: BulkItem, redactor: Redactor): BulkItem {
  const { keyType = apparentType(key), valueType = apparentType(value) } = types;
  const shownType = valueType && redactor.declared(valueType);
  return {
    key: pseudonym({ key, keyType }, redactor),
    keyType: keyType && redactor.declared(keyType),
    value: value === undefined ? undefined : standIn(value, shownType),
    valueType: shownType,
  };
}

function listed({ key, value }: BulkItem): Value {
  return key !== undefined && value !== undefined ? { key, value } : (key ?? value ?? null);
}

/** The diagnostic's own text if that quotes nothing, or else the description of its kind. */
export function textOf(diagnostic: Pick<Diagnostic, 'code' | 'text'>): string {
  const problem = problemOf(diagnostic);
  return problem?.hasFreeText ? diagnostic.text : (problem?.description ?? WITHHELD);
}

function redactedDiagnostic(diagnostic: Diagnostic): Diagnostic {
  const { code, severity, category, offset, size } = diagnostic;
  return { code, severity, category, text: textOf(diagnostic), offset, size };
}
