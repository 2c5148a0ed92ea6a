/** The entry of the thread that relays and records. Nothing that showing the traffic does can hold it up. */

import { serveRelay } from '../../capture/tap/serve-relay.ts';
import type { Plan } from './plan.ts';

serveRelay(async (plan, relay) => (await import('./interception.ts')).interception(plan as Plan, relay));
