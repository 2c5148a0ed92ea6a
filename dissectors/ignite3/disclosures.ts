import type { Disclosures } from '../engine/catalogue.ts';

/** What `--redact` shows. A field that is not here is hidden, with all that lies below it. */
export const DISCLOSURES: Disclosures = {
  free: {
    '': `
      magic length opCode requestId flags assignmentTime observableTime count tableId schema table schemaVersion
      partitionCount assigned assignedAt txId causality pageSize timeout idleTimeout propertyCount batchWidth
      batchIsLast wantsAcknowledgement wantsPartitions cursorId hasRows more applied affectedRows updateCount
      updateCounts cancelledId traceId errorCode errorClass`,
    column: 'type nullable scale precision keyIndex colocationIndex schema table',
    node: 'name id host port',
    tx: 'id coordinator readOnly timeout observableTime tableId changedNothing',
    handshake: `
      version serverVersion number clientType maskSize mask noError idleTimeout nodeId nodeName clusterId clusterIds
      clusterName observableTime patch preRelease`,
    job: 'id class priority maxRetries status',
    unit: 'name version',
  },
  groups: `
      tableInfo tables tableSchema schemas column columns node nodes tx job jobs unit units entries entry`,
  keys: 'key',
};
