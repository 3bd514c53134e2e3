// The strip charts: one for each display unit, and one with a lane for each Boolean.

import { byId, isFault, make, nameOf, reading, shown, write } from "./common.js";
import { draw, MARGINS } from "./plot.js";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#555555"];
const MOST = 64;
const MOST_AT_FIRST = 24;
const [LOGIC, TIMES] = [Symbol(), Symbol()]; // the keys of the Booleans' chart, and of the time axis
const LANE = 20; // px, as a line of the legend

const keyOf = (variable) => (variable.type === "boolean" ? LOGIC : variable.display.unit);

export class Charts {
  /** `pick(time)` is called with a click on a chart. */
  constructor(model, pick) {
    Object.assign(this, { model, pick, cursor: null, mark: null, across: { start: 0, end: 1 } });
    const of = (test) => model.variables.filter(test);
    const switches = of((v) => v.causality === "input" && v.type === "boolean" && v.settable && !isFault(v));
    this.variables = [...of((v) => v.causality === "output"), ...switches].slice(0, MOST_AT_FIRST);
    this.build();
  }

  get names() {
    return this.variables.map((variable) => variable.name);
  }

  add(variable) {
    if (!this.variables.includes(variable)) this.variables = [...this.variables, variable].slice(-MOST);
    this.build();
    const { canvas } = this.charts.find(({ key }) => key === keyOf(variable));
    canvas.scrollIntoView({ block: "center" });
  }

  remove(variable) {
    this.variables = this.variables.filter((other) => other !== variable);
    this.build();
  }

  /** The next answer has all points. An answer to an earlier request is stale. */
  reload() {
    this.next = {};
  }

  build() {
    const keys = [...new Set(this.variables.map(keyOf))].sort((a, b) => (a === LOGIC) - (b === LOGIC));
    byId("charts").replaceChildren();
    this.charts = (keys.length ? [...keys, TIMES] : []).map((key) => this.chart(key));
    this.reload();
  }

  chart(key) {
    const [hasTimes, hasLevels] = [key === TIMES, key !== TIMES && key !== LOGIC];
    const variables = this.variables.filter((variable) => keyOf(variable) === key);
    const [canvas, legend] = [make("canvas"), make("div", { className: "legend" })];
    const lines = variables.map((variable, place) => {
      const colour = COLOURS[place % COLOURS.length];
      const output = make("output", { ariaLabel: `Value of ${variable.name}`, ariaLive: "off" });
      const remove = make("button", { ariaLabel: `Remove ${variable.name}`, onclick: () => this.remove(variable) }, "×");
      legend.append(make("div", {}, make("i", { style: `background: ${colour}` }), nameOf(variable), output, remove));
      const level = key === LOGIC ? (value) => 0.6 * value - place - 0.8 : (value) => shown(variable, value);
      return { variable, colour, output, level, isHeld: variable.type !== "real", times: [], values: [], levels: [] };
    });
    const timeAt = ({ offsetX }) => {
      const share = (offsetX - MARGINS.left) / (canvas.clientWidth - MARGINS.left - MARGINS.right);
      return this.across.start + Math.min(Math.max(share, 0), 1) * (this.across.end - this.across.start);
    };
    canvas.onpointermove = (event) => (this.cursor = timeAt(event));
    canvas.onpointerleave = () => (this.cursor = null);
    canvas.onclick = (event) => this.pick(timeAt(event));
    const height = Math.max(LANE * lines.length + MARGINS.top + MARGINS.bottom, hasLevels ? 80 : LANE);
    const style = `flex: ${Number(hasLevels)} 0 ${height}px`;
    byId("charts").append(make("div", { className: "chart", style }, make("div", {}, canvas), legend));
    const up = key === LOGIC ? { start: -lines.length, end: 0 } : { start: 0, end: 1 };
    return { key, canvas, lines, up, hasTimes, hasLevels };
  }

  /** Takes the points of an answer in place of those from its `since` on. */
  update({ time, points, since, next }, span) {
    const start = Math.max(this.model.start, time - span);
    Object.assign(this, { next, across: { start, end: start + span } });
    for (const chart of this.charts) {
      for (const line of chart.lines) {
        const [times, values] = points[line.variable.name] ?? [[], []];
        const first = Math.max(line.times.findLastIndex((t) => t <= start), 0);
        const end = since === null ? 0 : line.times.findLastIndex((t) => t < since) + 1;
        line.times = line.times.slice(first, end).concat(times);
        line.values = line.values.slice(first, end).concat(values);
        line.levels = line.values.map((value) => (value === null ? NaN : line.level(value)));
        const under = this.cursor === null ? -1 : line.times.findLastIndex((t) => t <= this.cursor);
        const value = this.cursor === null ? line.values.at(-1) : line.values[under];
        write(line.output, reading(line.variable, value));
        line.output.className = chart.key === LOGIC && value ? "on" : "";
      }
      if (chart.hasLevels) chart.up = fitted(chart.up, chart.lines);
    }
    const mark = this.cursor ?? this.mark;
    for (const chart of this.charts) {
      const { canvas, lines } = chart;
      const look = String([time, mark, canvas.clientWidth, canvas.clientHeight, lines.map(({ values }) => values.at(-1))]);
      if (since === null || look !== chart.look) draw(canvas, { ...chart, across: this.across, mark });
      chart.look = look;
    }
  }
}

/** An axis changes only when it must, and does not magnify rounding into a signal. */
function fitted(range, lines) {
  let [low, high] = [Infinity, -Infinity];
  for (const { levels } of lines) {
    for (const level of levels) {
      if (level < low) low = level;
      if (level > high) high = level;
    }
  }
  if (low > high) return range;
  const least = lines.every(({ isHeld }) => isHeld) ? 3 : 2e-3 * Math.max(Math.abs(low), Math.abs(high)) || 1;
  const margin = Math.max(0.1 * (high - low), (least - high + low) / 2);
  const isTooWide = range.end - range.start > 1.5 * (high - low + 2 * margin);
  return low <= range.start || high >= range.end || isTooWide ? { start: low - margin, end: high + margin } : range;
}
