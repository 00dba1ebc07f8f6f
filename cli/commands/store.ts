// `earshot store export` and `import`: a store as JSON lines, for backups and for moving to another kind of store.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { invalid } from '../../base/arguments.js';
import type { Counts } from '../../store/backup.js';
import { counted } from '../../tooling/table.js';
import { addExamples } from '../flags.js';
import { outputFile } from '../output-file.js';
import type { CliSession } from '../session.js';

const STORE = 'the path of a SQLite file, or a postgres:// URL (the password may be in $PGPASSWORD)';

export function addStore(program: Command, session: CliSession): void {
  const store = program.command('store').description('export a store as JSON lines, or import one');
  const examples = {
    export: ['store export game.db backup.jsonl', 'store export postgres://game@db.internal/game backup.jsonl'],
    import: [
      'store import postgres://game@db.internal/game backup.jsonl',
      'store import game.db backup.jsonl --replace',
    ],
  };
  addExamples(store, [examples.export[0], examples.import[0]]);

  const exporting = store
    .command('export')
    .description('write one consistent snapshot, while game servers run')
    .argument('<store>', STORE)
    .argument('<file>', 'the file to write; it is replaced only when the export is complete');
  addExamples(exporting, examples.export);
  exporting.action(async (place: string, file: string) => {
    await checkTarget(place, checkNotUrl(file));
    const { exportStore } = await import('../../store/backup.js');
    report(session, 'Exported', 'to', file, await exportStore(place, file, stopSignalOf(session)));
  });

  const importing = store
    .command('import')
    .description('fill a store from an export, all or nothing, while no game server runs')
    .argument('<store>', STORE)
    .argument('<file>', 'the export to read')
    .option('--replace', 'delete the objects that the store has');
  addExamples(importing, examples.import);
  importing.action(async (place: string, file: string, { replace = false }: { replace?: boolean }) => {
    const { importStore } = await import('../../store/backup.js');
    report(
      session,
      'Imported',
      'from',
      file,
      await importStore(place, checkNotUrl(file), replace, stopSignalOf(session)),
    );
  });
}

/** Messages name the file, so a URL with its password must not pass for one. */
function checkNotUrl(file: string): string {
  if (file.includes('://'))
    throw invalid('file', 'expected a path, got a URL; give the store first, and then the file');
  return file;
}

async function checkTarget(place: string, file: string): Promise<void> {
  await outputFile('file', file, { store: place, "store's log": `${place}-wal`, "store's index": `${place}-shm` });
  const found = await stat(file).catch(() => undefined);
  if (file === '-' || (found && !found.isFile())) throw invalid('file', `${file} is no ordinary file; name one`);
  if (found && (await text(createReadStream(file, { end: 5 })).catch(() => '')) === 'SQLite') {
    throw invalid('file', `${file} is a SQLite database, which the export would replace; name another file`);
  }
}

/** The work is not raced with a stop, but told of it, so that what is reported is what happened to the store. */
function stopSignalOf({ scope }: CliSession): AbortSignal {
  const controller = new AbortController();
  scope.wait(new Promise(() => {})).catch((reason) => controller.abort(reason));
  return controller.signal;
}

function report({ output }: CliSession, verb: string, preposition: string, file: string, counts: Counts): void {
  const { characters, objects, tombstones } = counts;
  const what = `${counted(characters, 'character')}, ${counted(objects, 'object')} and ${counted(tombstones, 'tombstone')}`;
  output.result({ file, ...counts }, `${verb} ${what} ${preposition} ${file}.`);
}
