import type { Disclosures } from '../engine/catalogue.ts';

/** What `--redact` shows. A field that is not here is hidden, with all that lies below it. */
export const DISCLOSURES: Disclosures = {
  free: {
    '': `
      length opCode requestId resourceId flags topologyVersion minorTopologyVersion status inferredVersion timeout
      pageSize platform nodeId nodeIds txId more cacheId cacheName cacheFlags peekMode peekModes clusterState port
      address addresses cacheIds cacheNames typeId typeName compactFooter columnCount local distributedJoins
      replicatedOnly valueType schema maxRows statementType enforceJoinOrder collocated lazy includeNames
      updateBatchSize limit indexName interval includeExpired concurrency isolation commit taskFlags task service
      serviceFlags method streamerFlags nodeBufferSize threadBufferSize name groupName cacheMode backups
      atomicityMode keepBinary`,
    expiry: 'create update access',
    handshake: 'code clientType features success nodeId',
    'handshake.version': 'major minor patch',
    type: 'id name affinityField isEnum',
    'type.field': 'name typeCode id',
    event: 'type',
    config: `
      name groupName atomicityMode backups cacheMode dataRegionName sqlSchema writeSynchronizationMode
      partitionLossPolicy readFromBackup length propertyCount propertyCode`,
  },
  groups: `
      expiry entries keys events event config type type.fields type.field handshake.version
      handshake.requestedVersion endpoints endpoint`,
  keys: 'key event.key',
};
