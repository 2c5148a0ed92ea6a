/** Java clients write the values of test/servers/java/JdkValues.java to Hazelcast 5.7.0 and Ignite 2.17.0. */
import { readFileSync } from 'node:fs';
import { test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { decode, expectFullyDecoded, messagesIn } from '../support/decode.ts';
import { expectJdkValues } from '../support/jdk-values.ts';

const FOLDER = 'test/dissectors/captures';
const said = jsonLines(readFileSync(`${FOLDER}/jdk-values.jsonl`, 'utf8'));

test.each(['hazelcast', 'ignite'])(
  "in %s the JDK's values read as Java prints them, alone and nested",
  async (grid) => {
    const messages = messagesIn(await decode(`${FOLDER}/${grid}-jdk.pcap.gz`, { ranges: true }));
    expectFullyDecoded(messages);
    expectJdkValues(messages, said);
  },
);
