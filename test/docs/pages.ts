import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export interface Block {
  readonly page: string;
  /** Of its first line of code, from 1. */
  readonly line: number;
  readonly language: string;
  readonly code: string;
}

const markdownIn = (folder: string): string[] =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md') && !name.includes('node_modules'))
    .map((name) => join(folder, name));

/** The text of every page of the manual, by its path. */
export const PAGES = new Map(
  ['README.md', ...['docs', 'examples'].flatMap(markdownIn)].map((page) => [
    page,
    readFileSync(join(root, page), 'utf8').replaceAll('\r', ''),
  ]),
);

export const FENCED = /^```(\w*)\n(.*?)^```/gms;

export function blocksOf(...languages: string[]): Block[] {
  return [...PAGES].flatMap(([page, text]) =>
    Array.from(text.matchAll(FENCED), ({ 1: language, 2: code, index }) => {
      return { page, language, code, line: text.slice(0, index).split('\n').length + 1 };
    }).filter(({ language }) => languages.includes(language)),
  );
}
