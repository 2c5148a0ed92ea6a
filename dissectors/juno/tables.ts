import type { Names } from '../engine/catalogue.ts';
import { NO_TRAITS, type Traits, traitsWith } from '../engine/message.ts';

export const MAGIC = 0x5050;
export const HEADER_SIZE = 12;
export const DEFAULT_SHARDS = 1024;
export const MESSAGE_TYPE = { operational: 0, admin: 1, clusterControl: 2 } as const;
export const TYPE_NAMES = ['Operational', 'Admin', 'ClusterControl'];
export const DIRECTION = { response: 0, request: 1, javaOneWay: 2, oneWay: 3 } as const;
export const DIRECTION_NAMES = ['response', 'request', 'one-way request, as Java numbers it', 'one-way request'];
export const COMPONENT = { payload: 1, metadata: 2 } as const;
export const PAYLOAD_TYPE = { clear: 0, clientEncrypted: 1, proxyEncrypted: 2, compressed: 3 } as const;

export interface Operation {
  readonly name: string;
  readonly traits: Traits;
  /** Nonzero statuses that are this operation's normal course. */
  readonly benign: readonly number[];
}

const NO_KEY = 3;
const INSERTING = 15;
const ALREADY_FULFILLED = 17;
const KEY_MARKED_DELETE = 27;
const DUPLICATE_KEY = 4;
const VERSION_CONFLICT = 19;
export const UNMET_CONDITIONS: readonly number[] = [DUPLICATE_KEY, VERSION_CONFLICT];
export const MISSES: readonly number[] = [NO_KEY, KEY_MARKED_DELETE];

function operation(name: string, traits: Partial<Traits> = {}, ...benign: number[]): Operation {
  return { name, traits: traitsWith(traits), benign: [ALREADY_FULFILLED, ...benign] };
}

export const FIRST_STORAGE_OPCODE = 0x81;

export const OPERATIONS: ReadonlyMap<number, Operation> = new Map([
  [0x00, operation('Nop', { session: 'heartbeat' })],
  [0x01, operation('Create', { effect: 'write' })],
  [0x02, operation('Get', { lookup: true, bulkForm: 'a batch' })],
  [0x03, operation('Update', { effect: 'write' })],
  [0x04, operation('Set', { effect: 'write' })],
  [0x05, operation('Destroy', { effect: 'remove' })],
  [0x06, operation('UDFGet', { lookup: true, effect: 'none' })],
  [0x07, operation('UDFSet', { effect: 'change' })],
  [0x81, operation('PrepareCreate', NO_TRAITS, INSERTING)],
  [0x82, operation('Read', { lookup: true })],
  [0x83, operation('PrepareUpdate', NO_TRAITS, INSERTING)],
  [0x84, operation('PrepareSet', NO_TRAITS, INSERTING)],
  [0x85, operation('PrepareDelete', NO_TRAITS, NO_KEY)],
  [0x86, operation('Delete')],
  [0xc1, operation('Commit')],
  [0xc2, operation('Abort')],
  [0xc3, operation('Repair')],
  [0xc4, operation('MarkDelete')],
  [0xe1, operation('Clone')],
  [0xe2, operation('VerHandshake', { isHousekeeping: true })],
  [0xfd, operation('MockGetExtendTTL')],
  [0xfe, operation('MockSetParam')],
  [0xff, operation('MockReSet')],
]);

/** As Juno's logs print them, which is what people search for. */
export const STATUS_NAMES: Names = {
  0: 'Ok',
  1: 'BadMsg',
  2: 'ServiceDenied',
  3: 'NoKey',
  4: 'DupKey',
  7: 'BadParam',
  8: 'RecordLocked',
  10: 'NoUncommitted',
  12: 'NoStorageServer',
  14: 'Busy',
  15: 'Inserting',
  17: 'AlreadyFulfilled',
  19: 'VersionConflict',
  21: 'StorageServerErr',
  22: 'SSOutofResource',
  23: 'OpStatusSSReadTTLExtendErr',
  24: 'RequestProcTimeout',
  25: 'CommitFailure',
  26: 'InconsistentState',
  27: 'MarkedDelete',
  28: 'OpNotSupported',
  255: 'Internal',
};
