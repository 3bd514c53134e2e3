// Strip charts, drawn by BokehJS: one for each display unit, and one with a lane for each Boolean.

import { byId, make, nameOf, reading, shown, write } from "./common.js";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#555555"];
const MOST = 64;
const MOST_AT_FIRST = 24;
const LOGIC = Symbol();
const LANE = 20; // px, as a line of the legend
const LEFT = 72, RIGHT = 14, AXIS = 26; // px

const keyOf = (variable) => (variable.type === "boolean" ? LOGIC : variable.display.unit);

export class Charts {
  /** `pick(time)` is called with a click on a chart. */
  constructor(model, pick) {
    Object.assign(this, { model, pick, next: {}, charts: [], cursor: null, mark: null });
    this.range = { start: 0, end: 1 };
    const of = (test) => model.variables.filter(test);
    const switches = of((v) => v.causality === "input" && v.type === "boolean" && v.settable && !/^fault\b/i.test(v.description));
    this.variables = [...of((v) => v.causality === "output"), ...switches].slice(0, MOST_AT_FIRST);
    this.build();
  }

  get names() {
    return this.variables.map((variable) => variable.name);
  }

  add(variable) {
    if (this.variables.includes(variable)) return;
    this.variables = [...this.variables, variable].slice(-MOST);
    this.build();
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
    for (const { view } of this.charts) view.then(({ model }) => model.document.clear());
    const keys = [...new Set(this.variables.map(keyOf))].sort((a, b) => (a === LOGIC) - (b === LOGIC));
    byId("charts").replaceChildren();
    this.charts = keys.map((key, place) => this.chart(key, place === keys.length - 1));
    this.reload();
  }

  chart(key, isLast) {
    const variables = this.variables.filter((variable) => keyOf(variable) === key);
    const bottom = isLast ? AXIS : 6;
    const levels = new Bokeh.Range1d({ start: key === LOGIC ? -variables.length : 0, end: key === LOGIC ? 0 : 1 });
    const figure = Bokeh.Plotting.figure({
      x_range: new Bokeh.Range1d(this.range), y_range: levels, tools: [], toolbar_location: null, sizing_mode: "stretch_both",
      min_border_left: LEFT, min_border_right: RIGHT, min_border_top: 4, min_border_bottom: bottom,
      outline_line_color: "#d9dee5", y_axis_type: key === LOGIC ? null : "linear",
    });
    const style = { axis_line_color: null, minor_tick_line_color: null, major_tick_line_color: "#98a2b3", major_tick_in: 0, major_tick_out: 3 };
    for (const axis of [...figure.below, ...figure.left]) axis.setv({ ...style, major_label_text_color: "#667085" });
    for (const grid of figure.center) grid.grid_line_color = "#edf0f4";
    figure.below[0].visible = isLast;
    figure.left[0]?.ticker.setv({ desired_num_ticks: 4 });
    const mark = new Bokeh.Span({ dimension: "height", line_color: "#1d2733", line_dash: "dashed", visible: false });
    figure.add_layout(mark);

    const legend = make("div", { className: "legend" });
    const lines = variables.map((variable, place) => {
      const colour = COLOURS[place % COLOURS.length];
      const source = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
      const look = { source, line_color: colour, line_width: 1.6 };
      if (variable.type === "real") figure.line({ field: "x" }, { field: "y" }, look);
      else figure.step({ field: "x" }, { field: "y" }, "after", look);
      const [swatch, output] = [make("i"), make("output", { ariaLabel: `Value of ${variable.name}`, ariaLive: "off" })];
      swatch.style.background = colour;
      const remove = make("button", { ariaLabel: `Remove ${variable.name}`, onclick: () => this.remove(variable) }, "×");
      legend.append(make("div", {}, swatch, nameOf(variable), output, remove));
      const level = key === LOGIC ? (value) => 0.6 * value - place - 0.8 : (value) => shown(variable, value);
      return { variable, source, output, level, times: [], values: [] };
    });

    const plot = make("div", { className: "plot" });
    const timeAt = ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      const share = Math.min(Math.max((clientX - left - LEFT) / (width - LEFT - RIGHT), 0), 1);
      return this.range.start + share * (this.range.end - this.range.start);
    };
    plot.onpointermove = (event) => this.point(timeAt(event));
    plot.onpointerleave = () => this.point(null);
    plot.onclick = (event) => this.pick(timeAt(event));
    const row = make("div", { className: key === LOGIC ? "chart logic" : "chart" }, plot, legend);
    const least = LANE * variables.length + 4 + bottom;
    row.style.flexBasis = `${key === LOGIC ? least : Math.max(least, 90 + bottom)}px`;
    byId("charts").append(row);
    return { key, figure, lines, mark, view: Bokeh.Plotting.show(figure, plot) };
  }

  /** Takes the points of an answer in place of those from its `since` on. */
  update({ time, points, since, next }, span) {
    const isSame = since !== null && time === this.time;
    const start = Math.max(this.model.start, time - span);
    Object.assign(this, { next, time });
    this.range = { start, end: start + span };
    for (const { key, figure, lines } of this.charts) {
      figure.x_range.setv(this.range);
      let [low, high] = [Infinity, -Infinity];
      for (const line of lines) {
        const [times, values] = points[line.variable.name] ?? [[], []];
        const first = Math.max(line.times.findLastIndex((t) => t <= start), 0);
        const end = since === null ? 0 : line.times.findLastIndex((t) => t < since) + 1;
        const hasChanged = !isSame || !Object.is(values.at(-1) ?? NaN, line.values.at(-1));
        line.times = [...line.times.slice(first, end), ...times];
        line.values = [...line.values.slice(first, end), ...values.map((value) => value ?? NaN)];
        const y = line.values.map(line.level);
        if (hasChanged) line.source.data = { x: line.times, y };
        for (const level of y.filter(Number.isFinite)) [low, high] = [Math.min(low, level), Math.max(high, level)];
      }
      if (key !== LOGIC && low <= high) fit(figure.y_range, low, high);
    }
    this.point(this.cursor);
  }

  /** The legends show the values under the pointer, or else the present ones. */
  point(time) {
    this.cursor = time;
    const marked = time ?? this.mark;
    for (const { lines, mark } of this.charts) {
      mark.setv({ visible: marked !== null, location: marked });
      for (const { variable, output, times, values } of lines) {
        const value = time === null ? values.at(-1) : values[times.findLastIndex((t) => t <= time)];
        write(output, reading(variable, Number.isNaN(value) ? null : value));
        output.className = variable.type === "boolean" && value ? "on" : "";
      }
    }
  }
}

/** An axis changes only when it must, and does not magnify rounding into a signal. */
function fit(levels, low, high) {
  const least = 2e-3 * Math.max(Math.abs(low), Math.abs(high)) || 1;
  const margin = Math.max(0.1 * (high - low), (least - high + low) / 2);
  const isTooWide = levels.end - levels.start > 1.5 * (high - low + 2 * margin);
  if (low <= levels.start || high >= levels.end || isTooWide) levels.setv({ start: low - margin, end: high + margin });
}
