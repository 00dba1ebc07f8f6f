#!/usr/bin/env node
// The entry of the `earshot` command.
import { CliSession } from './session.js';

// The session comes first, so that a signal is handled even while the rest is loading.
const args = process.argv.slice(2);
const session = new CliSession(args);
await session.run(async () => (await import('./program.js')).runProgram(session, args));
