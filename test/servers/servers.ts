/** Real servers from Maven Central, on loopback, with an empty environment and no discovery. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { expect } from 'vitest';
import { jsonLines, launch, scratchFolder, until } from '../support/cli.ts';

const JAVA = execFileSync('sh', ['-c', 'command -v java'], { encoding: 'utf8' }).trim();
const PLUGIN = 'org.apache.maven.plugins:maven-dependency-plugin:2.8';
const OPENED = [
  ...'java.nio sun.nio.ch jdk.internal.misc jdk.internal.access java.io java.util java.util.concurrent java.util.concurrent.locks java.util.concurrent.atomic java.lang java.lang.invoke java.math java.time java.net java.util.regex'
    .split(' ')
    .map((name) => `java.base/${name}`),
  'java.sql/java.sql',
  'java.management/com.sun.jmx.mbeanserver',
  'jdk.management/com.sun.management.internal',
];
const FLAGS = [
  '-Xmx512m',
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-Dfile.encoding=UTF-8',
  '-Duser.timezone=UTC',
  '-DIGNITE_UPDATE_NOTIFIER=false',
  '-Dhazelcast.phone.home.enabled=false',
  ...OPENED.map((name) => `--add-opens=${name}=ALL-UNNAMED`),
];

function fetchJars(folder, artifacts, withDependencies) {
  const maven = (goal, ...args) =>
    execFileSync('mvn', ['-q', '-B', `${PLUGIN}:${goal}`, `-DoutputDirectory=${folder}`, ...args], {
      cwd: folder,
      stdio: 'inherit',
    });
  const missing = artifacts.filter((it) => !existsSync(`${folder}/${it.split(':').slice(1).join('-')}.jar`));
  if (!withDependencies) for (const artifact of missing) maven('copy', `-Dartifact=${artifact}`);
  else if (missing.length > 0) {
    const named = (artifact) =>
      artifact.replace(/(.*):(.*):(.*)/, '<groupId>$1</groupId><artifactId>$2</artifactId><version>$3</version>');
    const dependencies = artifacts.map((it) => `<dependency>${named(it)}</dependency>`).join('');
    const project = `<modelVersion>4.0.0</modelVersion>${named('gridtap:live:1')}<dependencies>${dependencies}</dependencies>`;
    writeFileSync(`${folder}/pom.xml`, `<project>${project}</project>`);
    maven('copy-dependencies');
  }
}

/** Fetches the jars, compiles our programs (names or paths) against them, and gives a function that starts one of those. */
export function javaWith(name, artifacts, programs, { withDependencies = false } = {}) {
  const folder = resolve('.cache/live', name);
  mkdirSync(`${folder}/classes`, { recursive: true });
  fetchJars(folder, artifacts, withDependencies);
  const classPath = [`${folder}/*`, `${folder}/classes`].join(delimiter);
  const sources = [...programs, 'Calls', 'JdkValues'].map((program) => resolve('test/servers/java', `${program}.java`));
  execFileSync(
    'javac',
    ['-nowarn', '-proc:none', '-encoding', 'UTF-8', '-cp', classPath, '-d', `${folder}/classes`, ...sources],
    { stdio: 'inherit' },
  );
  return (program, ...args) =>
    launch(JAVA, [...FLAGS, '-cp', classPath, program, ...args.map(String)], {
      env: { PATH: undefined },
      cwd: scratchFolder(),
    });
}

export async function ready(server) {
  await until(
    () => server.stdout.includes('READY') || server.child.exitCode !== null,
    () => server.stderr,
  );
  expect(server.stdout, server.stderr).toContain('READY');
}

/** What a Java client says that it sent and got. */
export async function callsOf(client) {
  expect(await client.exited, client.stderr).toBe(0);
  return jsonLines(client.stdout.replace(/^(?!\{).*$/gm, ''));
}

/** Each call must match a request and its reply, in order, with others perhaps between them. */
export function expectCallsIn(records, calls) {
  const replies = new Map(records.filter(({ kind }) => kind === 'response').map((reply) => [reply.request, reply]));
  const seen = records
    .filter(({ kind }) => kind === 'request')
    .map(({ n, op, target, key, value }) => ({
      op,
      target,
      key,
      value,
      result: replies.get(n)?.value,
      status: replies.get(n)?.status,
    }));
  expect(calls.length).toBeGreaterThan(5);
  for (const call of calls) {
    const index = seen.findIndex((candidate) => expect.objectContaining(call).asymmetricMatch(candidate));
    if (index < 0) expect(seen.find(({ op }) => op === call.op)).toMatchObject(call);
    expect(index, JSON.stringify(call)).toBeGreaterThanOrEqual(0);
    seen.splice(0, index + 1);
  }
}
