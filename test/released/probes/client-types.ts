// The declarations of `depthgate/client`.
import { cpSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { scratchFile } from '../../support/scratch.js';
import { manifestOf } from '../support/command.js';

const OPTIONS = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.es2020.d.ts'], types: [] };

const entryOf = (checkout) => join(checkout, manifestOf(checkout).exports['./client'].types);
const importPath = (declarations) => JSON.stringify(declarations.replace(/\.d\.ts$/, '.js'));

export function store(checkout, folder) {
  const entry = entryOf(checkout);
  for (const { fileName } of ts.createProgram([entry], { ...OPTIONS, lib: [] }).getSourceFiles()) {
    cpSync(fileName, join(folder, relative(dirname(entry), fileName)));
  }
}

/** The compiler lets an optional member or an unused type go missing, so the names are listed as well. */
function namesOf(program: ts.Program, entry) {
  const checker = program.getTypeChecker();
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .flatMap((symbol) => {
      const type = checker.getDeclaredTypeOfSymbol(symbol);
      const members = type.isClassOrInterface() ? type.getProperties() : [];
      const choices = type.isUnion() ? type.types : [];
      return [
        `${symbol.name} is exported`,
        ...members.map(({ name }) => `${symbol.name} has ${name}`),
        ...choices.map((choice) => `${symbol.name} may be ${checker.typeToString(choice)}`),
      ];
    });
}

export function describe(checkout, folder) {
  const entry = entryOf(checkout);
  const use = scratchFile(
    'use.mts',
    `import * as today from ${importPath(entry)};
    import type * as released from ${importPath(join(folder, 'index.d.ts'))};
    declare global { interface URL { href: string } }
    export const client: typeof released = today;`,
  );
  const program = ts.createProgram([use], OPTIONS);
  const errors = program.getSemanticDiagnostics(program.getSourceFile(use));
  if (errors.length > 0) throw new Error(ts.flattenDiagnosticMessageText(errors[0].messageText, '\n'));
  return namesOf(program, entry);
}
