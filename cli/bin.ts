#!/usr/bin/env node
/** Starts the bundled `main.ts`. It is a file of its own, since a cache of compiled code serves only what is loaded later. */
import { existsSync } from 'node:fs';
import nodeModule from 'node:module';
import { compiledFolder, precompiledRequire } from './process/precompiled.ts';

// Node.js has this cache from 22.8 on. Where it cannot be kept, this returns a status and does not throw.
(nodeModule as { enableCompileCache?(): unknown }).enableCompileCache?.();
const usual = nodeModule.createRequire(__filename);
(existsSync(compiledFolder(__dirname)) ? precompiledRequire(__dirname, usual) : usual)('./cli.cjs');
