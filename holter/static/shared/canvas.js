/** What every canvas shares: sharp pixels, the design tokens, and the drawing of a trace. */

const UNSEEN_PX = 0.25;

const tokens = getComputedStyle(document.documentElement);
const known = new Map();
/** A canvas is not redrawn by the browser when a font arrives. */
const fontsLoaded = Promise.allSettled([400, 600].map((weight) => document.fonts.load(`${weight} 1em ${token("font")}`)));

/** A design token's value. @param {string} name @returns {string} */
export function token(name) {
  if (!known.has(name)) known.set(name, tokens.getPropertyValue(`--${name}`).trim());
  return known.get(name);
}

/** @param {string} letter */
export const beatColour = (letter) => token(`beat-${letter.toLowerCase()}`);

/** Clear a canvas and match it to its size on the page. Coordinates are CSS pixels.
 * @param {HTMLCanvasElement} canvas */
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return { pen, width, height };
}

/** A function that calls `draw` once before the next frame. Resizing `element` calls it too.
 * @param {Element} element @param {() => void} draw */
export function painter(element, draw) {
  let asked = false;
  let paintedAt = "";
  const size = () => `${element.clientWidth} ${element.clientHeight} ${devicePixelRatio}`;
  const paint = () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      paintedAt = size();
      if (element.clientWidth) draw();
    });
  };
  new ResizeObserver(() => size() !== paintedAt && paint()).observe(element);
  fontsLoaded.then(paint);
  return paint;
}

const font = ({ bold = false, size = 11 }) => `${bold ? 600 : 400} ${size}px ${token("font")}`;

/** As `write` would draw it. @param {CanvasRenderingContext2D} pen @param {string} text */
export function textWidth(pen, text, style = {}) {
  pen.font = font(style);
  return pen.measureText(text).width;
}

/** @param {CanvasRenderingContext2D} pen @param {string} text @param {number} x @param {number} y
 * @param {{colour?: string, align?: string, backed?: boolean, bold?: boolean, size?: number}} [style] */
export function write(pen, text, x, y, { colour = token("ink-soft"), align = "left", backed = false, ...style } = {}) {
  pen.font = font(style);
  pen.textAlign = /** @type {CanvasTextAlign} */ (align);
  if (backed) {
    const width = pen.measureText(text).width;
    wash(pen, token("surface"), 0.9, x - width * { left: 0, center: 0.5, right: 1 }[align] - 3, y - 8, width + 6, 16);
  }
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/** A translucent rectangle. @param {CanvasRenderingContext2D} pen @param {string} colour
 * @param {number} alpha @param {...number} box */
export function wash(pen, colour, alpha, ...box) {
  const [x, y, width, height] = box;
  pen.globalAlpha = alpha;
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

/** A line through evenly spaced samples, broken where one is missing.
 * It leaves out the points that it would pass anyway, which are most, and slow to draw.
 * @param {CanvasRenderingContext2D} pen @param {ArrayLike<number>} samples
 * @param {{x: number, stepX: number, y: number, scaleY: number}} place */
export function trace(pen, samples, { x, stepX, y, scaleY }) {
  const unseen = UNSEEN_PX / devicePixelRatio / Math.abs(scaleY);
  let drawn = -1;
  // The slopes from the last point drawn that pass within `unseen` of every sample since.
  let [least, most] = [-Infinity, Infinity];
  pen.beginPath();
  for (let index = 0; index < samples.length; index++) {
    const value = samples[index] ?? NaN;
    if (Number.isNaN(value)) {
      drawn = -1;
      continue;
    }
    if (drawn >= 0) {
      least = Math.max(least, (value - unseen - samples[drawn]) / (index - drawn));
      most = Math.min(most, (value + unseen - samples[drawn]) / (index - drawn));
      const slope = ((samples[index + 1] ?? NaN) - samples[drawn]) / (index + 1 - drawn);
      if (slope >= least && slope <= most) continue;
    }
    pen[drawn < 0 ? "moveTo" : "lineTo"](x + index * stepX, y - value * scaleY);
    drawn = index;
    least = -Infinity;
    most = Infinity;
  }
  pen.stroke();
}

/** Samples as the server packs them: little-endian float32 in base 64. @param {string} text */
export function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  return new Float32Array(bytes.buffer);
}
