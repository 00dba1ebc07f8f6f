import { join } from 'node:path';
import { API, SignatureKind, SymbolFlags, type Symbol as TsSymbol, type Type } from 'typescript/sync';
import { expect, onTestFinished, test } from 'vitest';
import { presentBuild } from './release/builds.js';
import { compile } from './release/surface/types.js';

const NAMED = SymbolFlags.Class | SymbolFlags.Interface | SymbolFlags.TypeAlias | SymbolFlags.Enum;

test('every type that a public signature names is exported', () => {
  const build = presentBuild();
  const api = new API({ cwd: build.folder });
  onTestFinished(() => api.close());
  const { checker, exported } = compile(api, build);
  const dist = join(build.folder, 'dist').toLowerCase();
  const isOwn = (symbol: TsSymbol) => symbol.declarations.some(({ path }) => path.toLowerCase().startsWith(dist));
  const reached = new Map<number, string>();
  const seen = new Set<Type>();

  function visit(type: Type, path: string): void {
    if (seen.has(type) || type.isIntrinsicType() || type.isLiteralType()) return;
    seen.add(type);
    const [alias, symbol] = [type.getAliasSymbol(), type.getSymbol()];
    const named = [alias, symbol].find((each) => each && each.flags & NAMED && isOwn(each));
    const isKnown = named && reached.has(named.id);
    if (named && !isKnown) reached.set(named.id, `${named.name}, in ${path}`);
    const inner = [...type.getAliasTypeArguments(), ...(type.isTypeReference() ? checker.getTypeArguments(type) : [])];
    if (type.isUnionType() || type.isIntersectionType()) inner.push(...type.getTypes());
    for (const each of inner) visit(each, path);
    if (isKnown || !type.isObjectType() || !symbol || !isOwn(symbol)) return;
    const here = named?.name ?? path;
    for (const member of checker.getPropertiesOfType(type)) {
      if (!member.name.includes('#')) visit(checker.getTypeOfSymbol(member), `${here}.${member.name}`);
    }
    for (const { valueType } of checker.getIndexInfosOfType(type)) visit(valueType, here);
    for (const signature of checker.getSignaturesOfType(type, SignatureKind.Call)) {
      for (const parameter of signature.getParameters()) visit(checker.getTypeOfSymbol(parameter), here);
      visit(signature.getReturnType(), here);
    }
  }

  for (const [name, symbol] of exported) {
    const isValue = symbol.flags & (SymbolFlags.Function | SymbolFlags.Variable);
    visit(isValue ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol), name);
  }
  expect(reached.size).toBeGreaterThan(50);
  for (const { id } of exported.values()) reached.delete(id);
  expect([...reached.values()]).toEqual([]);
});
