// One strip chart on a canvas: a grid, its numbers, and lines.

export const MARGINS = { left: 64, right: 18, top: 4, bottom: 5 }; // px

/** Round numbers from `start` to `end`, at most about `count`, each with its text. */
function ticks({ start, end }, count) {
  const power = Math.floor(Math.log10((end - start) / count));
  const step = [1, 2, 5, 10].find((size) => size * 10 ** power * count >= end - start) * 10 ** power;
  const found = [];
  for (let number = Math.ceil(start / step - 1e-9); number <= end / step + 1e-9 && found.length < 50; number++) {
    const value = Number((number * step).toPrecision(12));
    const size = Math.abs(value);
    found.push([value, size && (size >= 1e7 || size < 1e-4) ? value.toExponential() : String(value)]);
  }
  return found;
}

/**
 * Each line has `times`, `levels` and a `colour`, and `isHeld` if it goes in steps. NaN is a gap.
 * `across` and `up` are the ranges of the axes, and `mark` is a time or null. A chart that
 * `hasTimes` is only the time axis of those above it.
 */
export function draw(canvas, { lines, across, up, mark, hasTimes, hasLevels }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [wide, high] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (!wide || !high) return;
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const { left, top } = MARGINS;
  const [right, bottom] = [width - MARGINS.right, height - MARGINS.bottom];
  const x = (time) => left + ((time - across.start) / (across.end - across.start)) * (right - left);
  const y = (level) => bottom - ((level - up.start) / (up.end - up.start)) * (bottom - top);
  const pen = canvas.getContext("2d", { alpha: false });
  const fill = (colour, ...box) => Object.assign(pen, { fillStyle: colour }).fillRect(...box);
  const label = (text, textAlign, ...place) => Object.assign(pen, { fillStyle: "#667085", textAlign }).fillText(text, ...place);
  pen.save();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineWidth: 1, strokeStyle: "#d9dee5" });
  fill("white", 0, 0, width, height);
  for (const [time, text] of ticks(across, Math.max((right - left) / 70, 2))) {
    if (hasTimes) label(text, "center", x(time), height / 2);
    else fill("#edf0f4", Math.round(x(time)), top, 1, bottom - top);
  }
  if (hasTimes) return pen.restore();
  for (const [level, text] of hasLevels ? ticks(up, Math.max((bottom - top) / 24, 3)) : []) {
    fill("#edf0f4", left, Math.round(y(level)), right - left, 1);
    label(text, "right", left - 6, Math.max(y(level), 6), left - 8);
  }
  pen.strokeRect(left + 0.5, top + 0.5, right - left, bottom - top);
  pen.beginPath();
  pen.rect(left, top, right - left + 1, bottom - top);
  pen.clip();
  for (const { times, levels, colour, isHeld } of lines) {
    pen.beginPath();
    levels.forEach((level, i) => {
      const isJoined = Number.isFinite(levels[i - 1]);
      if (isJoined && level === levels[i - 1] && level === levels[i + 1]) return;
      if (isJoined && isHeld) pen.lineTo(x(times[i]), y(levels[i - 1]));
      pen[isJoined ? "lineTo" : "moveTo"](x(times[i]), y(level)); // both pass over NaN
    });
    Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5, lineJoin: "bevel" }).stroke();
  }
  if (mark !== null) fill("#1d2733", Math.round(x(mark)), top, 1, bottom - top);
  pen.restore();
}
