// The package's types as the compiler sees them, flattened: one fact for each member, argument and branch of a union.
// Only exported names appear in a fact, so a type that is not exported may be renamed, moved or split.
import { join } from 'node:path';
import { API, type Checker, SignatureKind, SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync';
import type { Build } from '../builds.js';
import { CHECKOUT } from '../releases.js';

/** Types are named as in `released`, so that exporting one more of them changes no fact. */
export function typesOf(build: Build, released: Build): string[] {
  const api = new API({ cwd: CHECKOUT });
  try {
    const { checker, exported } = compile(api, build);
    const known = build === released ? exported : compile(api, released).exported;
    const named = [...exported].filter(([name]) => known.has(name));
    return new Flattener(checker, join(build.folder, 'dist'), named).facts;
  } finally {
    api.close();
  }
}

/** `exported` has each symbol by its entry and name, such as `earshot/broker Broker`. */
export function compile(api: API, { folder, manifest }: Build) {
  const entries = Object.entries<{ types?: string }>(manifest.exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => ({ entry: manifest.name + path.slice(1), file: join(folder, types) }));
  const typeRoots = [join(CHECKOUT, 'node_modules/@types')];
  const options = { strict: true, types: ['node'], typeRoots };
  const files = entries.map(({ file }) => file);
  const program = api.createProgram(files, options);
  const { checker } = program.getProject();
  const exported = new Map<string, TsSymbol>();
  for (const { entry, file } of entries) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolOfSourceFile(file))) {
      const isAlias = symbol.flags & SymbolFlags.Alias;
      exported.set(`${entry} ${symbol.name}`, isAlias ? checker.getAliasedSymbol(symbol) : symbol);
    }
  }
  return { checker, exported };
}

class Flattener {
  readonly facts: string[] = [];
  readonly #checker: Checker;
  readonly #ownFolder: string;
  /** Of exported classes and interfaces, by the id of their symbol. */
  readonly #names = new Map<number, string>();

  constructor(checker: Checker, ownFolder: string, exported: [name: string, symbol: TsSymbol][]) {
    this.#checker = checker;
    this.#ownFolder = ownFolder;
    for (const [, symbol] of exported) this.#names.set(symbol.id, symbol.name);
    for (const [name, symbol] of exported) {
      this.facts.push(name);
      const isValue = symbol.flags & (SymbolFlags.Function | SymbolFlags.Variable);
      this.#add(name, isValue ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol), []);
    }
  }

  /** `within` has the types that lead here, since a type may contain itself. */
  #add(path: string, type: Type, within: Type[]): void {
    if (within.includes(type)) return;
    const checker = this.#checker;
    const add = (step: string, inner: Type) => this.#add(path + step, inner, [...within, type]);
    const symbol = type.getSymbol();
    if (type.isUnionType() || type.isIntersectionType()) {
      for (const branch of type.getTypes()) add('', branch);
    } else if (type.isConditionalType()) {
      for (const branch of [type.getTrueType(), type.getFalseType()]) add('', branch);
    } else if (type.isIntrinsicType() || type.isLiteralType()) {
      this.facts.push(`${path}: ${checker.typeToString(type)}`);
    } else if (!type.isObjectType()) {
      // It depends on a type parameter, so all that is known of it is its bound.
      const bound = checker.getBaseConstraintOfType(type);
      if (bound) add('', bound);
    } else if (checker.isTupleType(type) || checker.isArrayType(type)) {
      for (const [i, item] of checker.getTypeArguments(type).entries()) add(`[${i}]`, item);
    } else if (symbol && within.length > 0 && (this.#names.has(symbol.id) || this.#isLibraryClass(symbol))) {
      this.facts.push(`${path}: ${symbol.name}`);
      const typeArguments = type.isTypeReference() && !this.#names.has(symbol.id) ? checker.getTypeArguments(type) : [];
      for (const [i, argument] of typeArguments.entries()) if (!argument.isThisType) add(`<${i}>`, argument);
    } else this.#addMembers(path, type, add);
  }

  #addMembers(path: string, type: Type, add: (step: string, inner: Type) => void): void {
    const checker = this.#checker;
    const members = checker.getPropertiesOfType(type).filter(({ name }) => !name.includes('#'));
    for (const member of members) {
      const step = `.${member.name}${member.flags & SymbolFlags.Optional ? '?' : ''}`;
      this.facts.push(path + step);
      add(step, checker.getTypeOfSymbol(member));
    }
    if (members.length > 0 && members.every(({ flags }) => flags & SymbolFlags.Optional)) {
      this.facts.push(`${path} needs no member`);
    }
    for (const { valueType } of checker.getIndexInfosOfType(type)) add('[key]', valueType);
    for (const signature of checker.getSignaturesOfType(type, SignatureKind.Call)) {
      for (const [i, parameter] of signature.getParameters().entries()) {
        add(`(${i})`, checker.getTypeOfSymbol(parameter));
      }
      add('()', signature.getReturnType());
    }
  }

  #isLibraryClass({ flags, declarations }: TsSymbol): boolean {
    const isOwn = declarations.some(({ path }) => path.toLowerCase().startsWith(this.#ownFolder.toLowerCase()));
    return !isOwn && (flags & (SymbolFlags.Class | SymbolFlags.Interface)) !== 0;
  }
}

/** A name from a closed list may become any string, as when users can add names of their own. */
export function isWidened(fact: string, present: ReadonlySet<string>): boolean {
  return present.has(fact.replace(/: ".*"$/, ': string'));
}
