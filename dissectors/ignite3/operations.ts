import { instant, type Value } from '../engine/value.ts';
import { catalogue } from './fields.ts';
import {
  any,
  asValue,
  ext,
  ifMore,
  int,
  list,
  long,
  type Operation,
  op,
  type Step,
  seq,
  str,
  struct,
  unnamed,
  using,
  when,
} from './layout.ts';
import { familyOf, isNext } from './msgpack.ts';
import { ROW_OPERATIONS, routingKey } from './rows.ts';
import { SQL_OPERATIONS } from './sql.ts';
import { node, nodeName, partition, schemaVersion, TABLE_OPERATIONS, table } from './tables.ts';
import { TRANSACTION_OPERATIONS } from './transactions.ts';
import { typedValues } from './tuples.ts';

const NATIVE = 0;
const jobId = ext('job.id', 'Id of a job');
const encoding = int('job.encoding', [
  'How a value is written; nil for null',
  { names: { 0: 'native', 1: 'tuple', 2: 'custom marshaller', 3: 'POJO', 4: 'tuples' } },
]);
const valueField = catalogue.field('job.value', "A job's argument or result");
const encodedValue = any('job.value', "A job's argument or result");

const jobValue = asValue((r, s): Value => {
  const how = encoding(r, s);
  if (how === null) return null;
  return how === NATIVE ? ((typedValues(r, valueField, 1) as Value[] | null)?.[0] ?? null) : encodedValue(r, s);
});

const code = seq(
  list(
    'units',
    'Deployment units',
    struct('unit', 'A deployment unit', str('unit.name', 'Its name'), str('unit.version', 'Its version')),
  ),
  using(str('job.class', "A job's class"), (name, { message }) => {
    message.runs = name ?? undefined;
    message.target ??= message.runs;
  }),
);

const job = seq(
  code,
  int('job.priority', 'Its priority'),
  int('job.maxRetries', 'How often it may be tried again'),
  // Only with a feature. An argument is nil, or a number and then bytes.
  when(
    (r) => isNext(r, 'int') && r.remaining > 1 && familyOf(r.peek(1)) !== 'binary',
    int('job.executor', 'What runs it'),
  ),
  jobValue,
  ifMore(ext('job.taskId', 'Id of the broadcast that it is part of')),
);

const seconds = long('job.seconds', 'A time in Unix seconds; nil for none');
const nanos = int('job.nanos', 'Nanoseconds of that time');

function moment(name: string): Step {
  const field = catalogue.field(`job.${name}`, `When it was ${name}`);
  return (r, s) => {
    r.open(field);
    const whole = seconds(r, s);
    if (whole === null) return r.close(null);
    const part = nanos(r, s) ?? 0;
    return r.close(instant(1000 * Number(whole) + Math.floor(part / 1e6), part % 1e6));
  };
}

const stateDetails = seq(
  int('job.status', [
    'How far it is',
    { names: { 0: 'QUEUED', 1: 'EXECUTING', 2: 'FAILED', 3: 'COMPLETED', 4: 'CANCELING', 5: 'CANCELED' } },
  ]),
  ...['created', 'started', 'finished'].map(moment),
);
const jobState = struct(
  'job',
  'The state of a job',
  using(jobId, (id, r, s) => id === null || stateDetails(r, s)),
);
const jobOutcome = seq(jobValue, jobState);
const submitted = [jobId, node];
const submittedToTable = [schemaVersion, ...submitted];
const taskOutcome = seq(jobOutcome, list('jobs', "The states of a task's jobs", jobState));

const JDBC = {
  34: 'EXEC',
  35: 'NEXT',
  36: 'EXEC_BATCH',
  37: 'CURSOR_CLOSE',
  38: 'TABLE_META',
  39: 'COLUMN_META',
  40: 'SCHEMAS_META',
  41: 'PK_META',
  46: 'SQL_EXEC_PS_BATCH',
  54: 'CONNECT',
  55: 'TX_FINISH',
  58: 'MORE_RESULTS',
  68: 'CANCEL',
};

// biome-ignore format: one row for each operation
const OTHER_OPERATIONS = [
  op(1, 'HEARTBEAT', [ifMore(any('padding', 'What a client may add'))], [], { session: 'heartbeat' }),
  op(48, 'CLUSTER_GET_NODES', [], [list('nodes', 'The nodes of the cluster', node)]),
  op(47, 'COMPUTE_EXECUTE', [list('candidates', 'The nodes that may run it', nodeName), job], submitted, {}, jobOutcome),
  op(49, 'COMPUTE_EXECUTE_COLOCATED', [table, routingKey, job], submittedToTable, {}, jobOutcome),
  op(69, 'COMPUTE_EXECUTE_PARTITIONED', [table, partition, job], submittedToTable, {}, jobOutcome),
  op(64, 'COMPUTE_EXECUTE_MAPREDUCE', [code, jobValue], [jobId, list('jobIds', "The ids of a task's jobs", jobId)], {}, taskOutcome),
  op(59, 'COMPUTE_GET_STATE', [jobId], [jobState]),
  op(60, 'COMPUTE_CANCEL', [jobId], [asValue(any('result', 'The result'))]),
  op(61, 'COMPUTE_CHANGE_PRIORITY', [jobId, int('job.priority', 'Its priority')], [asValue(any('result', 'The result'))]),
  op(73, 'SERVER_OP_RESPONSE', [unnamed], [], { oneWay: true, isHousekeeping: true }),
  ...Object.entries(JDBC).map(([code, name]) => op(Number(code), `JDBC_${name}`, [unnamed], [unnamed])),
];

export const OPERATIONS: readonly Operation[] = [
  TABLE_OPERATIONS,
  ROW_OPERATIONS,
  SQL_OPERATIONS,
  TRANSACTION_OPERATIONS,
  OTHER_OPERATIONS,
].flat();

const BY_CODE: (Operation | undefined)[] = [];
for (const operation of OPERATIONS) BY_CODE[operation.code] = operation;

export const operationWith = (code: number): Operation | undefined => BY_CODE[code];
