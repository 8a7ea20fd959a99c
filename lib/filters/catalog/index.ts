import * as biquads from './biquads.js';
import * as channels from './channels.js';
import * as dynamics from './dynamics.js';
import { ebur128 } from './ebur128.js';
import * as effects from './effects.js';
import * as fades from './fades.js';
import * as format from './format.js';
import * as joining from './joining.js';
import { loudnorm } from './loudnorm.js';
import * as meters from './meters.js';
import { silenceremove } from './silence-remove.js';
import * as sources from './sources.js';
import * as time from './time.js';
import { volume } from './volume.js';

/** Every filter, by ffmpeg's name. */
export const FILTERS = {
  ...sources,
  ...format,
  ...channels,
  ...joining,
  ...time,
  ...fades,
  ...biquads,
  ...effects,
  ...dynamics,
  ...meters,
  ebur128,
  loudnorm,
  silenceremove,
  volume,
};
