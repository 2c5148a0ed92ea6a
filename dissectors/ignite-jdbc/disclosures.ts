import type { Disclosures } from '../engine/catalogue.ts';

/** What `--redact` shows. A field that is not here is hidden, with all that lies below it. */
export const DISCLOSURES: Disclosures = {
  free: {
    '': `
      length type requestId status hasResult resultType inTransaction topologyChanged topologyVersion
      minorTopologyVersion schema table cursorId txId concurrency isolation txTimeout platform typeId typeName
      isQuery last updateCount updateCounts hasPartitions partitionCount sqlType sqlTypeName javaClass precision
      scale nullable errorCode cacheId cacheIds nodeId order pageSize maxRows autoCommit statementType
      wantsPartitions explicitTimeout endsStream cancelledId batchIndex commit`,
    handshake: `
      code version clientType features success serverVersion distributedJoins enforceJoinOrder collocated
      replicatedOnly autoCloseCursors lazy skipReducerOnUpdate nestedTxMode dataPageScan hasUpdateBatchSize
      updateBatchSize queryEngine stage revisionTime nodeId isolationLevels`,
  },
  groups: 'result results columns columnInfo',
};
