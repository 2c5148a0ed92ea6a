import type { ClosedWithoutAnswer } from '../../../analysis/findings/closed-without-answer.ts';
import type { Reconnects } from '../../../analysis/findings/reconnects.ts';
import type { SilenceBeforeClose } from '../../../analysis/findings/silence-before-close.ts';
import { counted, formatMicros } from '../../../records/text/quantities.ts';
import { casesOf, clientsOf, firstCallOf, serversOf } from './phrases.ts';
import type { Wording } from './wording.ts';

export const closedWithoutAnswer: Wording<ClosedWithoutAnswer> = {
  codes: ['closed-without-answer'],
  words({ figures: { how, idleMicros }, evidence }) {
    const [server, requests, first] = [serversOf(evidence), casesOf(evidence, 'request'), firstCallOf(evidence)];
    const idle = `idle for ${formatMicros(idleMicros)} or more`;
    if (how === 'idle')
      return {
        text: `${server} closed connections that had been ${idle}, and ${clientsOf(evidence)} then sent ${requests} on them, first ${first}`,
        next: "Unless the server was restarted, this is its idle timeout. Have the client's pool test or retire connections sooner, turn on heartbeats, or raise the timeout.",
      };
    if (how === 'forgotten')
      return {
        text: `${requests} to ${server} met a reset at once, on connections that had been ${idle}, first ${first}`,
        next: 'A firewall, NAT or load balancer may have forgotten the idle connections, or the host was restarted. Send heartbeats or TCP keep-alives more often than its idle timeout.',
      };
    return {
      text: `${server} closed the connection on ${requests} without answering, first on ${first}`,
      next: "Read the server's log at that time. Servers hang up when they stop, and on a request that they cannot parse, as when they expect TLS.",
    };
  },
};

export const silenceBeforeClose: Wording<SilenceBeforeClose> = {
  codes: ['silence-before-close'],
  words({ figures: { silent }, evidence }) {
    const [server, client, connections] = [serversOf(evidence), clientsOf(evidence), casesOf(evidence, 'connection')];
    const first = `the first after ${formatMicros(evidence.examples[0]?.note?.micros ?? 0)}`;
    if (silent === 'server')
      return {
        text: `${client} closed ${connections} on which ${server} had gone silent, ${first}`,
        next: 'This is how a heartbeat or request timeout looks. Look for long pauses on the server, and for a firewall that drops packets.',
      };
    if (silent === 'client')
      return {
        text: `${server} closed ${connections} on which ${client} had gone silent, ${first}`,
        next: "This is how a heartbeat timeout looks. Set the client's heartbeat interval below the server's idle timeout.",
      };
    return {
      text: `${client} closed ${connections} to ${server} after a silence, ${first}`,
      next: 'A pool that drops idle connections does this. If none is meant to, check the heartbeat settings.',
    };
  },
  detail: ({ micros = 0 }) => formatMicros(micros),
};

export const reconnects: Wording<Reconnects> = {
  codes: ['reconnects'],
  words: ({ figures: { logins, lost }, evidence }) => ({
    text: `${casesOf(evidence, 'working connection')} between ${clientsOf(evidence)} and ${serversOf(evidence)} broke, with ${counted(lost, 'request')} under way, and ${counted(logins, 'new login')} followed`,
    next: "Look for a firewall, proxy or load balancer that resets connections, and in both ends' logs for why they close them.",
  }),
};
