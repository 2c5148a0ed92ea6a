import { bool, ext, ifMore, int, list, long, op, type Step, seq, stamp, str, struct, using } from './layout.ts';

/** In the place of an id: the request starts its transaction, or it belongs to one that another node coordinates. */
const [STARTS, DIRECT] = ['-1', '0'];

const resourceId = long(
  'txId',
  "The connection's number for a transaction; nil for none, -1 to start one, 0 for one elsewhere",
);
const globalId = ext('tx.id', "A transaction's id in the cluster");
const joined = using(globalId, (id, r) => typeof id === 'string' && r.message.note({ globalTransaction: id }));
const coordinator = ext('tx.coordinator', 'Id of the node that coordinates it');
const readOnly = bool('tx.readOnly', 'Whether it only reads');
const timeout = long('tx.timeout', 'Its timeout in milliseconds; 0 for the default');
const seenTime = stamp('tx.observableTime', 'What the client has seen by now, as a hybrid timestamp');
const token = stamp('tx.token', 'Proves that a partition has not moved since it was enlisted');
const primary = str('tx.primary', 'The node that holds a partition');
const partition = [int('tx.tableId', 'Id of a table'), int('tx.partition', 'A partition')];

const started = using(resourceId, (id, r) => id === null || r.message.note({ opens: { type: 'transaction', id } }));
const ended = using(resourceId, (id, r) => id === null || r.message.note({ closes: { type: 'transaction', id } }));

const start = struct('tx', 'A transaction', seenTime, readOnly, timeout);
const direct = struct('tx', 'A transaction', token, joined, ...partition, coordinator, timeout);

export const transaction: Step = (r, s) => {
  const id = resourceId(r, s);
  if (id === STARTS) {
    start(r, s);
    r.message.note({ locking: 'writes' });
  } else if (id === DIRECT) direct(r, s);
  else if (id !== null) r.message.note({ transaction: id });
  if (id === STARTS || id === DIRECT) s.memo.transaction = id === STARTS ? 'starts' : 'direct';
};

const startOutcome = seq(started, struct('tx', 'A transaction', joined, coordinator, timeout));
const enlistment = struct(
  'tx',
  'A transaction',
  using(primary, (node, r, s) => node === null || enlisted(r, s)),
);
const enlisted = seq(
  token,
  using(
    bool('tx.changedNothing', 'Whether a write had no effect, so that no notification will confirm it'),
    (isIdle, { message }) => {
      if (isIdle) message.note({ closes: { type: 'subscription', id: message.id ?? '' } });
    },
  ),
);

/** What a reply begins with if its request started or joined a transaction. */
export const transactionOutcome: Step = (r, s) => {
  if (s.memo.transaction) (s.memo.transaction === 'starts' ? startOutcome : enlistment)(r, s);
};

/** The notification that a direct write has been replicated. */
export const acknowledgement = struct('tx', 'A transaction', globalId);

const enlistments = ifMore(
  list(
    'enlistments',
    'The partitions that the client wrote to directly',
    struct('tx', 'A transaction', ...partition, primary, token),
  ),
  ifMore(stamp('causality', 'What the client has seen by now, as a hybrid timestamp')),
);

export const TRANSACTION_OPERATIONS = [
  op(43, 'TX_BEGIN', [struct('tx', 'A transaction', readOnly, timeout, ifMore(seenTime))], [started]),
  op(44, 'TX_COMMIT', [ended, enlistments], []),
  op(45, 'TX_ROLLBACK', [(r) => r.message.note({ rollsBack: true }), ended, enlistments], []),
];
