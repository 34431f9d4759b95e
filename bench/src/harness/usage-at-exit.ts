// Loaded with --import into a process that runs to its end. Its last line on stderr is what it has used, as JSON.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(2, JSON.stringify(process.resourceUsage())));
