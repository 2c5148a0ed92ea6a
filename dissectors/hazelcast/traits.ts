import { type Traits, traitsWith } from '../engine/message.ts';

export const LOGIN = /^Client\.(?:Tpc)?Authentication/;

/** The first that matches an operation's name. */
const TRAITS: readonly (readonly [RegExp, Partial<Traits>])[] = [
  [/^Map\.Get$/, { lookup: true, bulkForm: 'Map.GetAll' }],
  [/^Cache\.Get$/, { lookup: true, bulkForm: 'Cache.GetAll' }],
  [/^(?:(?:Transactional)?(?:Multi)?Map|ReplicatedMap|CPMap|VectorCollection)\.Get(?:EntryView)?$/, { lookup: true }],
  [/\.GetForUpdate$/, { lookup: true, readsOnly: false }],
  [/\.(?:Contains\w*|ValueCount|IsLocked)$|^(?:Map|Cache)\.GetAll$/, { readsOnly: true }],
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
  [LOGIN, { session: 'login' }],
  [/^Client\.Ping$/, { session: 'heartbeat' }],
];

export function traitsOf(op: string): Traits {
  return traitsWith(TRAITS.find(([pattern]) => pattern.test(op))?.[1] ?? {});
}
