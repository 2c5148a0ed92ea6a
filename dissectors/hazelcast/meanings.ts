/** What parameters mean to the record and the conversation. The table itself knows only their types. */

import { type Traits, traitsWith } from '../engine/message.ts';
import { asText, isObject, objects } from '../engine/value.ts';
import { asClassName } from '../java/text.ts';
import type { Listener } from './codecs.ts';
import { schemaOf } from './data/compact-schema.ts';
import { pagingText } from './data/predicates.ts';
import { LOGIN_STATUSES } from './enumerations.ts';
import { factListener } from './facts.ts';
import { FRAME_HEADER_SIZE } from './fields.ts';
import type { Frames } from './frames.ts';
import type { Definition, MessageKind, Parameter } from './table/table.ts';
import { isRetried, LOGIN } from './traits.ts';

/** What a message tells its connection, or a request its reply. */
export interface Memo {
  /** The id of the request whose backup an event confirms. */
  backupOf?: string;
  queryId?: string;
  columns?: readonly string[];
  isStream?: boolean;
  lastPage?: boolean;
  /** The type whose layout the reply has, if not its own. */
  replyAs?: number;
  partitionCount?: number;
}

const DEFAULT_NAME = /^hz\.client_\d+$/;
const TARGETS = ['name', 'mapName', 'schedulerName', 'objectName', 'cacheName', 'proxyName'];
const VALUES = ['response', 'value', 'item', 'message', 'newValue', 'sql', 'predicate', 'serverHazelcastVersion'];
const CODE = ['entryProcessor', 'aggregator', 'projection'];

export function memoOf({ r: { message } }: Frames): Memo {
  message.protocolState ??= {};
  return message.protocolState as Memo;
}

const target: Listener = (name, { r }) => {
  if (typeof name === 'string') r.message.target = name;
};

const key: Listener = (found, { r }) => {
  if (found !== null) r.setKey(found);
};

const result: Listener = (found, { r }, size) => {
  const { message } = r;
  // A multimap finds an empty list, which is a begin and an end frame; a stored list is longer even when it is empty.
  const isNothing = found === null || size === 2 * FRAME_HEADER_SIZE;
  if (isNothing && message.kind === 'response' && message.traits.lookup) message.status = 'miss';
  else if (message.status !== 'error' && (found !== null || message.kind === 'response')) {
    r.setValue(found);
    message.valueSize = size;
  }
};

const schemas: Listener = (found, { knowledge, r }) => {
  for (const { typeName, fields } of objects(found)) {
    knowledge.addSchema(
      schemaOf(
        asText(typeName ?? ''),
        objects(fields).map(({ fieldName, kind }) => ({ name: asText(fieldName ?? ''), kind: Number(kind) })),
      ),
      r.from === 'client' && !Array.isArray(found),
    );
  }
};

const errors: Listener = (found, { r }) => {
  const texts = objects(found).map(({ className, message }) => (message ? `${className}: ${message}` : `${className}`));
  const thrown = asText(objects(found)[0]?.className ?? '');
  r.message.fail(texts.join('; caused by ') || 'error', asClassName(thrown));
  if (isRetried(thrown)) r.message.note({ isRetried: true });
};

const LOGIN_PARAMETERS: Readonly<Record<string, Listener>> = {
  clusterName: (found, frames, size) => {
    frames.r.message.note({ cluster: asText(found) });
    result(found, frames, size);
  },
  uuid: (found, { r }) => found === null || r.message.note({ clientId: asText(found) }),
  partitionCount: (found, frames) => {
    frames.knowledge.hasSeenLogin = true;
    if (Number(found) > 0) memoOf(frames).partitionCount = Number(found);
  },
  memberUuid: (found, { r }) => found === null || r.message.note({ serverId: asText(found) }),
  clientType: (found, { r: { message } }) => {
    message.software = { name: asText(found) };
  },
  clientHazelcastVersion: (found, { r: { message } }) => {
    message.software = { ...message.software, version: asText(found) };
  },
  clientName: (found, { r: { message } }) => {
    const clientName = asText(found ?? '');
    const name = `${clientName} (${message.software?.name})`;
    message.software = { ...message.software, name, clientName, hasDefaultName: DEFAULT_NAME.test(clientName) };
  },
  status: (found, { r }) => found === 0 || r.message.failWithStatus(LOGIN_STATUSES[Number(found)] ?? `status ${found}`),
};

const SQL_PARAMETERS: Readonly<Record<string, Listener>> = {
  queryId: (found, frames) => {
    const { message } = frames.r;
    memoOf(frames).queryId = Object.values(objects(found)[0] ?? {}).join();
    if (message.op === 'Sql.Fetch') message.cursor = memoOf(frames).queryId;
  },
  updateCount: (found, frames, size) => found === '-1' || result(found, frames, size),
  rowMetadata: (found, frames) => {
    if (found === null) return;
    frames.columns = objects(found).map(({ name }) => asText(name ?? ''));
    memoOf(frames).columns = frames.columns;
  },
  isInfiniteRows: (found, frames) => {
    memoOf(frames).isStream = found === true;
  },
  rowPage: (found, frames, size) => {
    if (isObject(found)) memoOf(frames).lastPage = found.last === true;
    if (found !== null) result(isObject(found) ? (found.rows ?? null) : found, frames, size);
  },
  error: (found, { r }) => {
    if (!isObject(found)) return;
    r.message.value = undefined;
    r.message.fail(asText(found.message ?? `SQL error ${found.code}`), `SQL error ${found.code}`);
  },
};

function transaction(change: 'opens' | 'closes'): Listener {
  return (found, frames, size) => {
    frames.r.message.note({ [change]: { type: 'transaction', id: asText(found) } });
    result(found, frames, size);
  };
}

const BY_OPERATION: Readonly<Record<string, Listener>> = {
  'Error.errors': errors,
  'Client.LocalBackupListener.Backup.sourceInvocationCorrelationId': (id, frames) => {
    memoOf(frames).backupOf = asText(id);
  },
  'Transaction.Create.response': transaction('opens'),
  'Transaction.Commit.transactionId': transaction('closes'),
  'Transaction.Rollback.transactionId': transaction('closes'),
  'XATransaction.Create.response': transaction('opens'),
  'XATransaction.Commit.transactionId': transaction('closes'),
  'XATransaction.Rollback.transactionId': transaction('closes'),
  'Jet.SubmitJob.jobConfig': (config, { r }) => {
    const settings = isObject(config) ? config.content : undefined;
    if (isObject(settings) && typeof settings.name === 'string') r.setValue(settings.name);
  },
  // A light job's submission is answered when the job ends.
  'Jet.SubmitJob.lightJobCoordinator': (id, { r }) => {
    if (id !== null) r.message.traits = BLOCKING;
  },
};

export const BLOCKING: Traits = traitsWith({ blocks: true });

const BLOCKING_CONSUMER: Traits = traitsWith({ blocks: true, consumes: true });

const waitingTime: Listener = (millis, { r: { message } }) => {
  if (millis !== '0') message.traits = message.traits.consumes ? BLOCKING_CONSUMER : BLOCKING;
};

/** Code for the server to run. It is no stored value, so it has no size. */
const code: Listener = (found, { r }) => found === null || r.setValue(found);
const codeWithPredicate: Listener = (found, { r }) => found === null || r.message.note({ applies: found });

const pagingPredicate: Listener = (found, frames) => {
  if (!isObject(found)) return;
  const { predicateData = null, comparatorData = null, page, pageSize } = found;
  const text = pagingText(predicateData, comparatorData, Number(page), Number(pageSize));
  frames.r.setValue(frames.r.typed(text, 'predicate'));
};

export function listenerFor(definition: Definition, kind: MessageKind, parameter: Parameter): Listener | undefined {
  const [member, fact] = [memberListener(definition, kind, parameter), factListener(definition, kind, parameter)];
  if (!member || !fact) return member ?? fact;
  return (found, frames, size) => {
    member(found, frames, size);
    fact(found, frames, size);
  };
}

function memberListener(
  { name: op, parameters }: Definition,
  kind: MessageKind,
  { name, type }: Parameter,
): Listener | undefined {
  const firstOf = (names: readonly string[]): string | undefined =>
    names.find((wanted) => parameters.some((p) => p.name === wanted));
  const special =
    BY_OPERATION[`${op}.${name}`] ??
    (LOGIN.test(op) ? LOGIN_PARAMETERS[name] : op.startsWith('Sql.') ? SQL_PARAMETERS[name] : undefined);
  if (special) return special;
  if (type === 'Schema' || type === 'List_Schema') return schemas;
  if (type === 'List_MemberInfo') return undefined;
  if (/^(?:Transactional)?Queue\.|^Map\.Try(?:Put|Remove)$/.test(op) && name.startsWith('timeout')) return waitingTime;
  if (type === 'PagingPredicateHolder') return pagingPredicate;
  if (CODE.includes(name) && type === 'Data') return firstOf(VALUES) ? codeWithPredicate : code;
  if (kind !== 'response' && type === 'String' && name === firstOf(TARGETS)) return target;
  if (name === 'key' && type === 'Data') return key;
  if (op.startsWith('Ringbuffer.') && (name === 'items' || name === 'valueList')) return result;
  return name === firstOf(VALUES) || (kind === 'response' && parameters.length === 1) ? result : undefined;
}
