import * as format from './format.js';
import * as sources from './sources.js';

/** Every filter, by ffmpeg's name. */
export const FILTERS = { ...sources, ...format };
