import { type Traits, traitsWith } from '../engine/message.ts';

export const LOGIN = /^Client\.(?:Tpc)?Authentication/;

/** The first that matches an operation's name. */
const TRAITS: readonly (readonly [RegExp, Partial<Traits>])[] = [
  [/^Map\.Get$/, { lookup: true, bulkForm: 'Map.GetAll' }],
  [/^Cache\.Get$/, { lookup: true, bulkForm: 'Cache.GetAll' }],
  [
    /^(?:(?:Transactional)?(?:Multi)?Map|ReplicatedMap|CPMap|VectorCollection)\.Get(?:ForUpdate|EntryView)?$/,
    { lookup: true },
  ],
  [/\.(?:Try)?Lock$/, { blocks: true, lock: 'acquire' }],
  [/\.(?:Force)?Unlock$/, { lock: 'release' }],
  [
    /\.(?:Take|Await|Acquire|ReadOne|ReadMany|EventJournalRead|JoinSubmittedJob|Retrieve\w*Result|GetResult\w*)$|^Queue\.Put$/,
    { blocks: true },
  ],
  [/\.(?:ExecuteOnKey|SubmitToKey|EntryProcessor|TryPut|TryRemove)$/, { runsCode: true }],
  [/Map\.(?:Values|KeySet|EntrySet|Project)$|^(?:List|Set)\.GetAll$|^Queue\.Iterator$/, { scans: 'all' }],
  [/^Map\.Fetch(?:Keys|Entries)$|^Cache\.Iterate/, { scans: 'in-pages' }],
  [/^Sql\.Execute/, { warmsUp: true }],
  [LOGIN, { session: 'login' }],
  [/^Client\.Ping$/, { session: 'heartbeat' }],
];

export function traitsOf(op: string): Traits {
  return traitsWith(TRAITS.find(([pattern]) => pattern.test(op))?.[1] ?? {});
}
