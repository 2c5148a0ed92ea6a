#!/usr/bin/env node
/** Starts the bundled `main.ts`. It is a file of its own, since Node's compile cache serves only what is loaded later. */
import nodeModule from 'node:module';

// Node.js has the cache from 22.8 on. Where it cannot be kept, this returns a status and does not throw.
(nodeModule as { enableCompileCache?(): unknown }).enableCompileCache?.();
nodeModule.createRequire(__filename)('./cli.cjs');
