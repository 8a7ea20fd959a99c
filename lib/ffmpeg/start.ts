// What the executables call. scripts/bundle-executables.mjs puts start-bundled.ts in its place.
import { execute } from './executable.js';
import type { Tool } from './program.js';

export const start = (tool: Tool): Promise<never> => execute(tool);
