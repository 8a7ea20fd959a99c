#!/usr/bin/env node
import { start } from '../dist/ffmpeg/start.js';

await start('ffprobe');
