// Preloaded into the processes that tests start, which would otherwise spend much of their short lives finding and
// compiling the same dependencies. warm-up.ts copies it into a new folder, where the first process leaves its work.
const fs = process.getBuiltinModule('node:fs');
const Module = process.getBuiltinModule('node:module');
const { dirname, join } = process.getBuiltinModule('node:path');
const { deserialize, serialize } = process.getBuiltinModule('node:v8');
const { Script } = process.getBuiltinModule('node:vm');

const FILE = join(__dirname, 'cache');
const isFirst = !fs.existsSync(FILE);
const { paths, code } = isFirst ? { paths: new Map(), code: new Map() } : deserialize(fs.readFileSync(FILE));
const scripts = new Map();

const resolve = Module._resolveFilename;
Module._resolveFilename = function (request, parent, isMain, options) {
  if (options || !parent?.path) return resolve.call(this, request, parent, isMain, options);
  const key = `${parent.path}\0${request}`;
  if (!paths.has(key)) paths.set(key, resolve.call(this, request, parent, isMain));
  return paths.get(key);
};

// Node has a cache of compiled code from version 22 on.
if (Module.enableCompileCache) Module.enableCompileCache(__dirname);
else {
  const compile = Module.prototype._compile;
  Module.prototype._compile = function (source, filename, format) {
    const isPlainScript = () => format !== 'module' && !/^#!|^export |^[^*\n]*\bimport\(/m.test(source);
    if (!(isFirst ? isPlainScript() : code.has(filename)))
      return compile.call(this, source, filename, format);
    const script = new Script(Module.wrap(source), { filename, cachedData: code.get(filename) });
    scripts.set(filename, script);
    const scope = [this.exports, Module.createRequire(filename), this, filename, dirname(filename)];
    return script.runInThisContext().apply(this.exports, scope);
  };
}

// Node reads each ES module in four trips to its thread pool.
const { readFile } = fs.promises;
fs.promises.readFile = async (path, ...rest) =>
  path instanceof URL && path.pathname.endsWith('.js')
    ? fs.readFileSync(path, ...rest)
    : readFile(path, ...rest);

if (isFirst) {
  // By the end, the functions that a start calls have been compiled too.
  process.on('exit', () => {
    for (const [filename, script] of scripts) code.set(filename, script.createCachedData());
    fs.writeFileSync(FILE, serialize({ paths, code }));
  });
}
