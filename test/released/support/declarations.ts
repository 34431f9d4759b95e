// The type declarations of one entry of the package.
import { cpSync } from 'node:fs';
import { join, relative } from 'node:path';
import ts from 'typescript';
import { scratchFile } from '../../support/scratch.js';
import { manifestOf } from './command.js';

const OPTIONS = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.es2020.d.ts'], types: [] };

const importPath = (declarations) => JSON.stringify(declarations.replace(/\.d\.ts$/, '.js'));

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

/**
 * A probe of the entry that `exports` calls `name`. The stored files keep their paths below the folder `root` of the
 * checkout, and `storedEntry` is the entry's own path among them.
 */
export function declarationsProbe({ name, root, storedEntry }) {
  const entryOf = (checkout) => join(checkout, manifestOf(checkout).exports[name].types);

  function store(checkout, folder) {
    const program = ts.createProgram([entryOf(checkout)], { ...OPTIONS, lib: [] });
    for (const { fileName } of program.getSourceFiles()) {
      cpSync(fileName, join(folder, relative(join(checkout, root), fileName)));
    }
  }

  function describe(checkout, folder) {
    const entry = entryOf(checkout);
    const use = scratchFile(
      'use.mts',
      `import * as today from ${importPath(entry)};
    import type * as released from ${importPath(join(folder, storedEntry))};
    declare global { interface URL { href: string } }
    export const entry: typeof released = today;`,
    );
    const program = ts.createProgram([use], OPTIONS);
    const errors = program.getSemanticDiagnostics(program.getSourceFile(use));
    if (errors.length > 0) throw new Error(ts.flattenDiagnosticMessageText(errors[0].messageText, '\n'));
    return namesOf(program, entry);
  }

  return { store, describe };
}
