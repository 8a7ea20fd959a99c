/** A complex FFT of any size, by Stockham's method. It is fast where the size has only small prime factors. */
export class Fft {
  readonly size: number;
  /** Fill these, call `transform`, and read them again: the arrays trade places with the scratch ones. */
  real: Float64Array;
  imaginary: Float64Array;
  private nextReal: Float64Array;
  private nextImaginary: Float64Array;
  private readonly cosines: Float64Array;
  private readonly sines: Float64Array;

  constructor(size: number) {
    this.size = size;
    this.real = new Float64Array(size);
    this.imaginary = new Float64Array(size);
    this.nextReal = new Float64Array(size);
    this.nextImaginary = new Float64Array(size);
    this.cosines = this.real.map((_, index) => Math.cos((2 * Math.PI * index) / size));
    this.sines = this.real.map((_, index) => -Math.sin((2 * Math.PI * index) / size));
  }

  transform(): void {
    for (let length = this.size; length > 1; ) {
      let radix = 2;
      while (length % radix !== 0) radix++;
      if (radix === 2) this.halve(length);
      else this.divide(length, radix);
      [this.real, this.nextReal] = [this.nextReal, this.real];
      [this.imaginary, this.nextImaginary] = [this.nextImaginary, this.imaginary];
      length /= radix;
    }
  }

  /** After two real signals were transformed as one complex one: the power of each in the first bins. */
  splitPowers(ofReal: Float64Array, ofImaginary: Float64Array, bins: number): void {
    const { real, imaginary, size } = this;
    for (let bin = 0; bin < bins; bin++) {
      const mirror = bin === 0 ? 0 : size - bin;
      ofReal[bin] = ((real[bin] + real[mirror]) ** 2 + (imaginary[bin] - imaginary[mirror]) ** 2) / 4;
      ofImaginary[bin] = ((imaginary[bin] + imaginary[mirror]) ** 2 + (real[bin] - real[mirror]) ** 2) / 4;
    }
  }

  private halve(length: number): void {
    const { real, imaginary, nextReal, nextImaginary, size } = this;
    const stride = size / length;
    const half = size >> 1;
    for (let base = 0; base < half; base += stride) {
      const cosine = this.cosines[base];
      const sine = this.sines[base];
      for (let from = base, to = 2 * base; from < base + stride; from++, to++) {
        const lowReal = real[from] - real[from + half];
        const lowImaginary = imaginary[from] - imaginary[from + half];
        nextReal[to] = real[from] + real[from + half];
        nextImaginary[to] = imaginary[from] + imaginary[from + half];
        nextReal[to + stride] = lowReal * cosine - lowImaginary * sine;
        nextImaginary[to + stride] = lowReal * sine + lowImaginary * cosine;
      }
    }
  }

  private divide(length: number, radix: number): void {
    const { real, imaginary, nextReal, nextImaginary, cosines, sines, size } = this;
    const stride = (size / length) | 0;
    const part = (size / radix) | 0;
    for (let base = 0; base < part; base += stride) {
      for (let output = 0; output < radix; output++) {
        for (let lane = 0; lane < stride; lane++) {
          let sumReal = 0;
          let sumImaginary = 0;
          for (let from = base + lane, angle = base * output; from < size; from += part) {
            sumReal += real[from] * cosines[angle] - imaginary[from] * sines[angle];
            sumImaginary += real[from] * sines[angle] + imaginary[from] * cosines[angle];
            angle += part * output;
            if (angle >= size) angle -= size;
          }
          nextReal[radix * base + output * stride + lane] = sumReal;
          nextImaginary[radix * base + output * stride + lane] = sumImaginary;
        }
      }
    }
  }
}

/** A Hann window that reaches zero at both ends. */
export const hannWindow = (size: number): Float64Array =>
  Float64Array.from({ length: size }, (_, index) => Math.sin((Math.PI * index) / (size - 1)) ** 2);
