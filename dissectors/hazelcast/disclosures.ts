import type { Disclosures } from '../engine/catalogue.ts';

/** What `--redact` shows. A field that is not here is hidden, with all that lies below it. */
export const DISCLOSURES: Disclosures = {
  free: {
    '': `
      preamble acknowledges clusterName uuid clientType serializationVersion clientHazelcastVersion clientName
      routingMode cpDirectToLeaderRouting status memberUuid serverHazelcastVersion partitionCount clusterId
      failoverSupported tpcPorts memberListVersion partitionListVersion version name serviceName localOnly
      lostBackupCount registrationId eventType timestamp sourceInvocationCorrelationId replicaIndex sourceUuid
      destUuid elapsedTime schemaId threadId ttl timeout referenceId lease includeValue listenerFlags
      numberOfAffectedEntries maxIdle replaceExistingValues triggerMapLoader batch partitionUuid sequence
      oldestSequence newestSequence startSequence minSize maxSize readCount nextSeq timeoutMillis publishTime
      sessionId invocationUid timeoutMs lockCount memberUUID cursorId batchSize txnId completionId transactionId
      onePhase durability transactionType mapName cacheName bufferSize overflowPolicy minCount maxCount
      schedulerName backupCount asyncBackupCount ttlMillis heartbeatMillis cursorBufferSize rowPageLast updateCount
      expectedResultType skipUpdateStatistics isInfiniteRows partitionArgumentIndex jobId`,
    frame: 'length flags fragmentId',
    header: 'type correlationId backupAcks',
    errorHolder: 'errorCode className',
    address: 'host port',
    memberInfo: 'uuid liteMember',
    memberVersion: 'major minor patch',
    version: 'major minor',
    endpointQualifier: 'type identifier',
    distributedObjectInfo: 'serviceName name',
    migrationState: 'startTime plannedMigrations completedMigrations totalElapsedTime',
    schema: 'typeName',
    fieldDescriptor: 'fieldName kind',
    raftGroupId: 'name seed id',
    sqlQueryId: 'memberIdHigh memberIdLow localIdHigh localIdLow',
    sqlColumnMetadata: 'type nullable',
    sqlError: 'code originatingMemberId',
    notes: `
      length clusterName uuid clientType clientVersion serializationVersion clientName status serverVersion name
      threadId ttl timeout`,
  },
  groups: `
      frame fragment header element entry entries keys errors error address memberInfos memberInfo.address
      memberInfo.version migrationState schema schemas schema.fields groupId queryId rowMetadata`,
  keys: 'key entry.key notes.key',
};
