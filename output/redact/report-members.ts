/** The members of the analysis's results that hold no user data. One that is not listed here is withheld. */

const names = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** Texts, and lists of texts, that stay. A name that means several things is given with its parent's. */
export const SAFE_TEXTS = names(`
  server servers client clients clientName clientVersion host address addresses sender senders receivers
  successor backups company smaller larger writers connections.name culprit.name reader.name writer.name
  software.name software.version note.name blindSpots.names figures.id owner.id holder.id

  protocol spoken op bulkForm target runs keyType presentAs opaqueTypes.type

  time start end

  code diagnostic category checked severity measure kind role of how sign silent fate orElse membership acknowledged
  declined remedy slip kinds alert figures.reason closedBy closedHow connectFailure tlsAlerts.by tlsAlerts.name
  packetsNotRead.reason
`);

/** Objects, and lists of objects, whose own members are judged in turn. */
export const CONTAINERS = names(`
  packetsNotRead totals coverage blindSpots opaqueTypes memberTraffic connections alsoSeenAs tlsAlerts notDecoded
  operations statements targets servers clients services hotKeys keyCounting largestKeys partitions busiest slowest reply errors
  timeline steps events latencyDistribution latencyUs examples note

  subject figures chart group rest calls others inUse reason trigger call at holders victims firstWaiter place places
  wanted owner holder rise longest largest before software reader writer rules joins aftermath culprit
`);
