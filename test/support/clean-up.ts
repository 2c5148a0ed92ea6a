/** Runs for each test file, also where files share their modules. */
import { afterAll } from 'vitest';
import { removeLeftovers } from './cli.ts';
import { closeSockets } from './network.ts';

afterAll(() => {
  closeSockets();
  removeLeftovers();
});
