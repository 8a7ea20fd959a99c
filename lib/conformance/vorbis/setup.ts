import { Fault } from '../audit.js';
import { bitLength, LowBitReader } from '../bytes.js';

const FULL_TREE = 2 ** 32;

const illegal = (message: string): Fault => new Fault('vorbis.setup', message);

/** The greatest whole number whose `dimensions`-th power is at most `entries`. */
function latticeSize(entries: number, dimensions: number): number {
  const nearest = Math.round(entries ** (1 / dimensions));
  return nearest ** dimensions > entries ? nearest - 1 : nearest;
}

/** Walks a setup header. Each step returns the first fault that it meets. */
class SetupReader {
  readonly longModes: boolean[] = [];
  private readonly bits: LowBitReader;
  private readonly channels: number;
  private readonly bookHasValues: boolean[] = [];
  private floors = 0;
  private residues = 0;
  private mappings = 0;

  constructor(packet: Uint8Array, channels: number) {
    this.bits = new LowBitReader(packet, 7, packet.length);
    this.channels = channels;
  }

  read(): Fault | undefined {
    const { bits } = this;
    const fault =
      this.list(8, (index) => this.codebook(index)) ??
      this.list(6, () => (bits.read(16) === 0 ? undefined : illegal('a time-domain transform is not 0'))) ??
      this.list(6, () => this.floor()) ??
      this.list(6, () => this.residue()) ??
      this.list(6, () => this.mapping()) ??
      this.list(6, () => this.mode()) ??
      (bits.read(1) === 1 ? undefined : illegal('the framing bit is not set'));
    return bits.overrun ? illegal('the setup header is cut short') : fault;
  }

  private list(countBits: number, item: (index: number) => Fault | undefined): Fault | undefined {
    const count = this.bits.read(countBits) + 1;
    for (let index = 0; index < count && !this.bits.overrun; index++) {
      const fault = item(index);
      if (fault) return fault;
    }
    return undefined;
  }

  private codebook(index: number): Fault | undefined {
    const { bits } = this;
    const broken = (what: string): Fault => new Fault('vorbis.codebook', `codebook ${index} ${what}`);
    if (bits.read(24) !== 0x564342) return broken('lacks its sync pattern');
    const dimensions = bits.read(16);
    const entries = bits.read(24);
    // A codeword of n bits takes 2 ** -n of the tree.
    let taken = 0;
    let used = 0;
    if (bits.read(1)) {
      for (let length = bits.read(5) + 1; used < entries; length++) {
        const count = bits.read(bitLength(entries - used));
        used += count;
        if (length > 32 || used > entries) return broken('has lengths for entries that it does not have');
        taken += count * 2 ** (32 - length);
      }
    } else {
      const isSparse = bits.read(1) === 1;
      for (let entry = 0; entry < entries && !bits.overrun; entry++) {
        if (isSparse && !bits.read(1)) continue;
        taken += 0x80000000 >>> bits.read(5);
        used++;
      }
    }
    if (used > 1 && taken !== FULL_TREE) return broken(`has too ${taken > FULL_TREE ? 'many' : 'few'} codewords`);

    const lookup = bits.read(4);
    if (lookup > 2) return broken(`has the reserved lookup type ${lookup}`);
    this.bookHasValues.push(lookup > 0);
    if (lookup === 0) return undefined;
    if (dimensions === 0) return broken('has values without dimensions');
    bits.skip(64);
    const valueBits = bits.read(4) + 1;
    bits.skip(1 + valueBits * (lookup === 1 ? latticeSize(entries, dimensions) : entries * dimensions));
    return undefined;
  }

  private book(index: number): Fault | undefined {
    return index < this.bookHasValues.length ? undefined : illegal(`there is no codebook ${index}`);
  }

  private floor(): Fault | undefined {
    const { bits } = this;
    this.floors++;
    const type = bits.read(16);
    if (type > 1) return illegal(`floor type ${type} is reserved`);
    if (type === 1) return this.lineFloor();
    // Order, rate, Bark map size, amplitude bits and amplitude offset.
    bits.skip(8 + 16 + 16 + 6 + 8);
    return this.list(4, () => this.book(bits.read(8)));
  }

  private lineFloor(): Fault | undefined {
    const { bits } = this;
    const partitionClasses = Array.from({ length: bits.read(5) }, () => bits.read(4));
    const dimensions: number[] = [];
    while (dimensions.length <= Math.max(-1, ...partitionClasses)) {
      dimensions.push(bits.read(3) + 1);
      const subclassBits = bits.read(2);
      const masterBook = subclassBits > 0 ? bits.read(8) : 0;
      const books = Array.from({ length: 1 << subclassBits }, () => bits.read(8) - 1);
      const fault = this.book(Math.max(masterBook, ...books));
      if (fault) return fault;
    }
    bits.skip(2);
    const rangeBits = bits.read(4);
    const points = [0, 1 << rangeBits];
    for (const partitionClass of partitionClasses) {
      for (let point = 0; point < dimensions[partitionClass]; point++) points.push(bits.read(rangeBits));
    }
    const isLegal = points.length <= 65 && new Set(points).size === points.length;
    return isLegal ? undefined : illegal('a floor has more than 65 points, or two at one place');
  }

  private residue(): Fault | undefined {
    const { bits } = this;
    this.residues++;
    const type = bits.read(16);
    if (type > 2) return illegal(`residue type ${type} is reserved`);
    // Begin, end and partition size.
    bits.skip(72);
    const classes = bits.read(6) + 1;
    const fault = this.book(bits.read(8));
    if (fault) return fault;
    const cascades = Array.from({ length: classes }, () => bits.read(3) | (bits.read(1) ? bits.read(5) << 3 : 0));
    for (const cascade of cascades) {
      for (let passes = cascade; passes > 0; passes &= passes - 1) {
        const book = bits.read(8);
        if (!this.bookHasValues[book]) return illegal(`a residue needs values from codebook ${book}, which has none`);
      }
    }
    return undefined;
  }

  private mapping(): Fault | undefined {
    const { bits, channels } = this;
    this.mappings++;
    if (bits.read(16) !== 0) return illegal('a mapping has a reserved type');
    const submaps = bits.read(1) ? bits.read(4) + 1 : 1;
    const couplings = bits.read(1) ? bits.read(8) + 1 : 0;
    for (let step = 0; step < couplings; step++) {
      const magnitude = bits.read(bitLength(channels - 1));
      const angle = bits.read(bitLength(channels - 1));
      if (magnitude === angle || Math.max(magnitude, angle) >= channels) {
        return illegal(`a mapping couples channels ${magnitude} and ${angle} of ${channels}`);
      }
    }
    if (bits.read(2) !== 0) return illegal('a mapping has reserved bits set');
    for (let channel = 0; submaps > 1 && channel < channels; channel++) {
      if (bits.read(4) >= submaps) return illegal('a channel names a submap that does not exist');
    }
    for (let submap = 0; submap < submaps; submap++) {
      bits.skip(8);
      if (bits.read(8) >= this.floors || bits.read(8) >= this.residues) {
        return illegal('a submap names a floor or residue that does not exist');
      }
    }
    return undefined;
  }

  private mode(): Fault | undefined {
    const { bits } = this;
    this.longModes.push(bits.read(1) === 1);
    if (bits.read(16) !== 0 || bits.read(16) !== 0) return illegal('a mode has a reserved window or transform type');
    return bits.read(8) < this.mappings ? undefined : illegal('a mode names a mapping that does not exist');
  }
}

/** For each mode of the setup header, whether it uses the long block. */
export function readSetup(packet: Uint8Array, channels: number): boolean[] | Fault {
  const reader = new SetupReader(packet, channels);
  return reader.read() ?? reader.longModes;
}
