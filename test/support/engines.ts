import manifest from '../../package.json' with { type: 'json' };

/** The lowest version of each range in `engines`, such as 20.19.0. */
export const OLDEST_NODES = manifest.engines.node.split('||').map((range) => {
  const [, major, minor = 0, patch = 0] = /^\s*(?:\^|>=)(\d+)(?:\.(\d+))?(?:\.(\d+))?\s*$/.exec(range);
  return `${major}.${minor}.${patch}`;
});
