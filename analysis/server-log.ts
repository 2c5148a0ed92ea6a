import type { Timestamp } from '../capture/stream.ts';
import { microsBetween } from '../capture/stream.ts';
/** A time in which a server sent nothing, on any connection. */
export interface Silence {
  /** Its last message before. It tells one silence from another. */
  readonly from: Timestamp;
  readonly until: Timestamp;
  /** The replies of other servers since this one was next asked something. */
  readonly repliesOfOthers: number;
}

/** A server, over all its connections and whatever the filter. */
export class ServerLog {
  replies = 0;
  /** Those that show that it has warmed up. */
  keyedReplies = 0;
  /** The protocol in which it has answered. */
  protocol: string | undefined;
  /** When it last sent a message or, before that, was first asked. */
  spoke: Timestamp | undefined;
  /** The replies of all servers when it was first asked something after that. */
  repliesWhenAsked: number | undefined;
  /** The latest long one that has ended. */
  silence: Silence | undefined;
  /** Since when it has closed or refused connections, with no reply after. */
  goneSince: Timestamp | undefined;

  /** A reset is reported only once it has proved final, which may be after later records. */
  noteGone(at: Timestamp): void {
    if (this.spoke && microsBetween(this.spoke, at) < 0) return;
    if (!this.goneSince || microsBetween(at, this.goneSince) > 0) this.goneSince = at;
  }
}
