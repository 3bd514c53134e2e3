// The model's schematic, with a live value beside each name and under each part.

import { ask, byId, make, reading, write } from "./common.js";

const SVG = "http://www.w3.org/2000/svg";
const [LEAST, READABLE, MOST] = [0.85, 1.15, 1.8]; // pixels for a point
const ROOM = 50, LETTERS = 11; // the points beside a name, and the letters that fit there

export class Schematic {
  /** `find(text)` lists a part's variables, and `plot(variable)` adds one to the charts. */
  constructor(model, find, plot) {
    Object.assign(this, { model, find, plot, labels: [], isAsked: false });
    this.variables = new Map(model.variables.map((variable) => [variable.name, variable]));
    byId("part").append(...model.schematics.map((value) => make("option", { value }, value || model.name)));
    byId("part").onchange = () => this.draw();
    new ResizeObserver(() => this.fit()).observe(byId("drawing"));
  }

  get isVisible() {
    return byId("drawing").offsetParent !== null;
  }

  get names() {
    return this.isVisible ? this.labels.map(({ variable }) => variable.name) : [];
  }

  update(values) {
    if (!this.isAsked && this.isVisible) this.draw();
    for (const { variable, text, title } of this.labels) {
      write(text, title + reading(variable, values[variable.name], 4));
      if (!title && text.textContent.length > LETTERS) text.setAttribute("textLength", ROOM);
      else text.removeAttribute("textLength");
    }
  }

  async draw() {
    const [part, drawing] = [byId("part").value, byId("drawing")];
    Object.assign(this, { isAsked: true, labels: [] });
    drawing.replaceChildren("Drawing…");
    const { svg, prefix, error } = await ask(`schematic?part=${encodeURIComponent(part)}`).catch((error) => ({ error }));
    if (part !== byId("part").value) return;
    if (error) return drawing.replaceChildren(error.message);
    drawing.replaceChildren(new DOMParser().parseFromString(svg, "image/svg+xml").documentElement);
    this.isAsked = this.isVisible; // what is hidden cannot be measured
    this.labels = [];
    for (const element of drawing.querySelectorAll("g[id]")) {
      const [, kind, path] = element.id.match(/^(\w+):(.*?)(?:#\d+)?$/s) ?? [];
      const variable = this.variables.get(prefix + path);
      if (kind === "part") this.part(element, prefix + path);
      if (kind === "variable" && variable) link(element, () => this.plot(variable));
      if (kind === "value" && variable) this.label(variable, element.getBBox(), "");
    }
    this.fit();
  }

  /** A part that has no parts shows its first variable. */
  part(element, name) {
    const hasParts = this.model.schematics.includes(name);
    link(element, () => {
      if (!hasParts) return this.find(this.model.variables.some((v) => v.name.startsWith(`${name}[`)) ? `${name}[` : `${name}.`);
      byId("part").value = name;
      this.draw();
    });
    const isOwn = (variable) => variable.name.startsWith(`${name}.`) && !variable.name.includes(".", name.length + 1);
    const first = this.model.variables.find((variable) => variable.causality === "local" && isOwn(variable));
    const { x, y, width, height } = element.getBBox();
    if (first && !hasParts) this.label(first, { x: x + width / 2, y: y + height + 6 }, `${first.name.slice(name.length + 1)} = `);
  }

  label(variable, { x, y }, title) {
    const text = document.createElementNS(SVG, "text");
    const attributes = { x, y, "text-anchor": "end", lengthAdjust: "spacingAndGlyphs", class: title ? "below" : "", "data-name": variable.name };
    for (const [name, value] of Object.entries(attributes)) text.setAttribute(name, value);
    byId("drawing").firstChild.append(text);
    this.labels.push({ variable, text, title });
  }

  /** As large as fits; but a large one scrolls, so that it can be read. */
  fit() {
    const { offsetWidth, offsetHeight, firstElementChild: svg } = byId("drawing");
    if (!svg) return;
    const { width, height } = svg.viewBox.baseVal;
    const scale = Math.max(LEAST, Math.min(MOST, (offsetWidth - 16) / width, Math.max((offsetHeight - 2) / height, READABLE)));
    Object.assign(svg.style, { width: `${scale * width}px`, height: `${scale * height}px`, pointerEvents: "none" });
  }
}

function link(element, onclick) {
  element.classList.add("link");
  element.onclick = onclick;
}
