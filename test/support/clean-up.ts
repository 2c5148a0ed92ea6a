/** Runs for each test file, also where files share their modules. */
import { afterAll, beforeEach } from 'vitest';
import { markChildren, removeLeftovers } from './cli.ts';
import { closeSockets } from './network.ts';

// An idle tap still takes processor time. The other projects have servers that outlast a test.
beforeEach(({ task }) => (task.file.projectName === 'unit' ? markChildren() : undefined));

afterAll(() => {
  closeSockets();
  removeLeftovers();
});
