// Prints, as JSON, the help of the command whose script is given, and of all its subcommands. A process for each would
// load the same modules dozens of times, so this one runs the script again and again, and does not let it exit.
import { pathToFileURL } from 'node:url';

const [node, , script] = process.argv;
const { exit } = process;
const write = process.stdout.write.bind(process.stdout);
const pages = {};
let printed = '';

process.exit = () => {};
process.stdout.write = (text, ...rest) => {
  printed += text;
  rest.find((each) => typeof each === 'function')?.();
  return true;
};
for (const emitter of [process, process.stdout, process.stderr]) emitter.setMaxListeners(0);

async function visit(words) {
  printed = '';
  process.argv = [node, script, ...words, '--help'];
  await import(`${pathToFileURL(script)}?${words.join('-')}`);
  pages[['earshot', ...words].join(' ')] = printed;
  const commands = /^Commands:\n((?: .*\n)*)/m.exec(printed)?.[1] ?? '';
  for (const [, name] of commands.matchAll(/^ {2}(\S+)/gm)) if (name !== 'help') await visit([...words, name]);
}

await visit([]);
write(JSON.stringify(pages), () => exit(0));
