import type { Disclosures } from '../engine/catalogue.ts';

/** What `--redact` shows. A field that is not here is hidden, with all that lies below it. */
export const DISCLOSURES: Disclosures = {
  free: {
    '': `
      greeting class byteOrder acknowledges isData uuid liteMember memberListVersion targetUuid cpUuid major minor
      patch schemaVersion wantsReply packetVersion buildNumber masterTime migrationId sourceCurrentIndex
      sourceNewIndex destinationCurrentIndex destinationNewIndex migrationStatus partitionVersion
      partitionVersionIncrement timestamp protocolType address targetAddress masterAddress name threadId ttl maxIdle
      disableWanReplication triggerMapLoader recordType leaseTime referenceCallId isClient force ownerUuid eventType
      sourceUuid sequence partitionUuid asyncBackup service objectName registrationId entryCount publishTime sync
      clientCorrelationId callId urgent backupAcks`,
    packet: 'version flags size',
    operation: `
      callId flags serviceName replicaIndex invocationTime callTimeout waitTimeout callerUuid clientCallId`,
  },
  groups: 'packet operation backup event memberVersion',
  keys: 'key',
};
