import { type Traits, traitsWith } from '../engine/message.ts';

export const LOGIN = /^Client\.(?:Tpc)?Authentication/;

/** An operation has the traits of all that match its name. */
const TRAITS: readonly (readonly [RegExp, Partial<Traits>])[] = [
  [/^Map\.Get$/, { lookup: true, bulkForm: 'Map.GetAll' }],
  [/^Cache\.Get$/, { lookup: true, bulkForm: 'Cache.GetAll' }],
  [/^(?:(?:Transactional)?(?:Multi)?Map|ReplicatedMap|CPMap|VectorCollection)\.Get(?:EntryView)?$/, { lookup: true }],
  [/\.GetForUpdate$/, { lookup: true, readsOnly: false }],
  [/\.(?:Contains\w*|ValueCount|IsLocked)$|^(?:Map|Cache)\.GetAll$/, { readsOnly: true }],
  [/\.ContainsKey$/, { testsKeys: true }],
  [/\.(?:Try)?Lock$/, { blocks: true, lock: 'acquire' }],
  [/\.(?:Force)?Unlock$/, { lock: 'release' }],
  [
    /\.(?:Take|Await|Acquire|ReadOne|ReadMany|EventJournalRead|JoinSubmittedJob|Retrieve\w*Result|GetResult\w*)$|^Queue\.Put$/,
    { blocks: true },
  ],
  // These are answered when a task, a map store's writing or a snapshot has ended.
  [/^ExecutorService\.SubmitTo|^Map\.Flush$|^Jet\.ExportSnapshot$/, { blocks: true }],
  [
    /^Map\.(?:Execute|SubmitToKey|Aggregate|ProjectWith|ReplaceAll)|\.(?:EntryProcessor|Apply|Alter|LoadAll|LoadGivenKeys)$/,
    { runsCode: true },
  ],
  [
    /Map\.(?:Values|KeySet|EntrySet|Project)$|^(?:List|Set)\.GetAll$|^(?:Queue|List)\.(?:List)?Iterator$/,
    { scans: 'all' },
  ],
  [/^Map\.Fetch(?:Keys|Entries)$|^Cache\.Iterate/, { scans: 'in-pages' }],
  [/^Sql\.Execute/, { warmsUp: true }],
  [/Queue\.(?:Poll|Take|DrainTo\w*)$|^Ringbuffer\.Read|\.EventJournalRead$/, { consumes: true }],
  [/\.(?:Clear|EvictAll|RemoveAll|Destroy|DestroyProxy|DestroyCPObject)$/, { alters: 'clear' }],
  [
    /^Map\.(?:AddIndex|(?:Add|Remove)Interceptor)$|^DynamicConfig\.|^MC\.(?:Update(?:Map)?|Reload)Config$/,
    { alters: 'schema' },
  ],
  [/^MC\.(?:ChangeCluster(?:State|Version)|Shutdown(?:Member|Cluster))$/, { alters: 'state' }],
  [
    /^Client\.(?:Statistics|CreateProx|DeployClasses|TriggerPartition|\w+Schemas?$|\w+ViewListener|LocalBackupListener)/,
    { isHousekeeping: true },
  ],
  [
    /\.(?:AddNearCache\w+Listener|FetchNearCacheInvalidationMetadata|RemoveInvalidationListener)$/,
    { isHousekeeping: true },
  ],
  [/^CPSession\.|^CPGroup\.Create|^MC\.(?:ReadMetrics|GetTimedMemberState|PollMCEvents)$/, { isHousekeeping: true }],
  [
    /(?:Map|Cache)\.(?:GetAll|Entr(?:ySet|iesWith\w+)|KeySet\w*|Fetch(?:Keys|Entr\w+)|Iterate\w*)$|\.PublisherCreate\w*$/,
    { effect: 'read' },
  ],
  [
    /(?:Map|Cache)\.(?:(?:Try)?Put\w*|Set(?:WithMaxIdle)?|ReplaceIfSame|CompareAndSet)$|^Cache\.Replace$/,
    { effect: 'write' },
  ],
  [/Map\.Replace$|^Cache\.GetAndReplace$/, { effect: 'replace', answers: 'previous' }],
  [/(?:Map|Cache)\.(?:(?:Try|GetAnd)?Remove|RemoveIfSame|RemoveAllKeys|Delete|Evict)$/, { effect: 'remove' }],
  [
    /^(?:Transactional|Replicated|CP)?Map\.(?:Put(?:IfAbsent)?(?:WithMaxIdle)?|Remove)$|^Cache\.GetAndRemove$/,
    { answers: 'previous' },
  ],
  [/^Cache\.Remove$|^Map\.Evict$/, { answers: 'whether' }],
  // A multimap's key has many values, and these add or take only some.
  [/MultiMap\.(?:Put(?:All)?|RemoveEntry)$/, { effect: 'change' }],
  [
    /^Map\.(?:Execute\w+|SubmitToKey|ReplaceAll|RemoveAll|LoadAll|LoadGivenKeys)$|^Cache\.(?:EntryProcessor|LoadAll)$/,
    { effect: 'change' },
  ],
  [LOGIN, { session: 'login' }],
  [/^Client\.Ping$/, { session: 'heartbeat' }],
];

export function traitsOf(op: string): Traits {
  return traitsWith(Object.assign({}, ...TRAITS.map(([pattern, traits]) => pattern.test(op) && traits)));
}

const RETRIED =
  /\.(?:Retryable(?:Hazelcast|IO)|CallerNotMember|TargetNot(?:Member|Replica)|WrongTarget|PartitionMigrating|MemberLeft|HazelcastInstanceNotActive|CannotReplicate|NotLeader)Exception$/;

/** Whether clients and members answer an exception of this class by sending the request again. */
export const isRetried = (className: string): boolean => RETRIED.test(className);
