// Runs the command from a clone. It is one process, so that a signal sent to npm reaches the command.
await import('./set-up.mjs');
await import('../dist/cli/main.js');
