/** Feature bits, in order. */
export const FEATURES = [
  'USER_ATTRIBUTES',
  'EXECUTE_TASK_BY_NAME',
  'CLUSTER_STATES',
  'CLUSTER_GROUP_GET_NODES_ENDPOINTS',
  'CLUSTER_GROUPS',
  'SERVICE_INVOKE',
  'DEFAULT_QRY_TIMEOUT',
  'QRY_PARTITIONS_BATCH_SIZE',
  'BINARY_CONFIGURATION',
  'GET_SERVICE_DESCRIPTORS',
  'SERVICE_INVOKE_CALLCTX',
  'HEARTBEAT',
  'DATA_REPLICATION_OPERATIONS',
  'ALL_AFFINITY_MAPPINGS',
  'INDEX_QUERY',
  'INDEX_QUERY_LIMIT',
  'SERVICE_TOPOLOGY',
  'CACHE_INVOKE',
  'TX_AWARE_QUERIES',
  'FORCE_DEACTIVATION_FLAG',
  'CACHE_STORAGES',
  'SQL_CACHE_CREATION',
  'DC_AWARE',
  'QRY_INITIATOR_ID',
  'CACHE_AFFINITY_CFG',
] as const;

type Feature = (typeof FEATURES)[number];

/** All thin-client versions are 1.x.0, so the minor number stands for them. */
export const SINCE = { '1.2.0': 2, '1.4.0': 4, '1.6.0': 6, '1.7.0': 7 } as const;
export const NEWEST = 7;

/** Something that a layout depends on. */
export type Gate = Feature | keyof typeof SINCE;

/** What was negotiated on a connection, as far as it is known. */
export interface Session {
  /** The range that the minor version lies in. */
  readonly oldest: number;
  readonly newest: number;
  /** The features that may be on, and whether all of those are. */
  readonly features: ReadonlySet<string>;
  readonly featuresAgreed: boolean;
  readonly notes: boolean;
  readonly inferred: boolean;
}

export const UNKNOWN_SESSION: Session = {
  oldest: 0,
  newest: NEWEST,
  features: new Set(FEATURES),
  featuresAgreed: false,
  notes: false,
  inferred: true,
};

/** A session is read for each message, which is quick only if all have one shape. A spread gives each its own. */
export function sessionWith(session: Session, changes: Partial<Session>): Session {
  const { oldest, newest, features, featuresAgreed, notes, inferred } = { ...session, ...changes };
  return { oldest, newest, features, featuresAgreed, notes, inferred };
}

export function sessionOfVersion(minor: number): Session {
  return sessionWith(UNKNOWN_SESSION, { oldest: minor, newest: minor, inferred: false });
}

/** Undefined if the session leaves it open. */
export function passes({ oldest, newest, features, featuresAgreed }: Session, gate: Gate): boolean | undefined {
  const since = gate in SINCE ? SINCE[gate as keyof typeof SINCE] : undefined;
  if (since !== undefined) return oldest >= since ? true : newest < since ? false : undefined;
  if (newest < SINCE['1.7.0'] || !features.has(gate)) return false;
  return featuresAgreed ? true : undefined;
}

export function describeVersions({ oldest, newest }: Session): string {
  return oldest === newest ? `1.${oldest}.0` : `1.${oldest}.0 to 1.${newest}.0`;
}
