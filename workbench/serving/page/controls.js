// The switches, sliders and fields, and the search that adds to them and to the charts.

import { byId, isFault, make, nameOf, reading, rounded, shown, unshown, write } from "./common.js";

const GROUPS = ["Switches", "Faults", "Inputs", "Parameters"];
const MOST_AT_FIRST = 40; // in each group
const MOST_FOUND = 60;

function groupOf(variable) {
  if (isFault(variable)) return "Faults";
  if (variable.causality !== "input") return "Parameters";
  return variable.type === "boolean" ? "Switches" : "Inputs";
}

export class Controls {
  /** `set(name, value)` resolves to whether the value was taken. */
  constructor(model, set) {
    this.set = set;
    this.updates = new Map();
    this.groups = new Map(GROUPS.map((name) => [name, make("div", { hidden: true }, make("h2", {}, name))]));
    byId("controls").append(...this.groups.values());
    const depth = model.models.length ? 2 : 1;
    for (const variable of model.variables) {
      const isTop = variable.name.split(".").length <= depth;
      const isUsual = isTop || isFault(variable) || variable.causality === "input";
      const hasRoom = this.groups.get(groupOf(variable)).childElementCount <= MOST_AT_FIRST;
      if (variable.settable && isUsual && hasRoom) this.add(variable);
    }
  }

  get names() {
    return [...this.updates.keys()];
  }

  update(values) {
    for (const [name, update] of this.updates) update(values[name] ?? null);
  }

  add(variable) {
    if (this.updates.has(variable.name)) return;
    const inputs = this.inputsOf(variable);
    const label = nameOf(variable);
    if (variable.source === "CAN") label.append(make("small", {}, "CAN"));
    if (variable.source === "table") label.title += "\nIt follows its table until it is set.";
    const row = make("div", { className: isFault(variable) ? "control fault" : "control" }, label);
    let pending = 0; // requests; the model's value would undo what the user has just done
    let isEdited = false;
    for (const { element, read } of inputs) {
      element.ariaLabel = variable.name;
      const send = async () => {
        pending++;
        isEdited = false;
        element.ariaInvalid = !(await this.set(variable.name, read()));
        pending--;
      };
      element.onchange = send;
      element.oninput = () => {
        if (element.type === "range" && !pending) send();
        isEdited = element.type !== "checkbox";
      };
      element.onblur = () => (isEdited = false);
      row.append(element);
    }
    const unit = variable.display.unit;
    if (inputs.at(-1).element.type === "text") row.append(make("span", { className: "unit name", title: unit }, unit));
    this.updates.set(variable.name, (value) => {
      if (value !== null && !pending && !isEdited) inputs.forEach(({ show }) => show(value));
    });
    const group = this.groups.get(groupOf(variable));
    group.append(row);
    group.hidden = false;
  }

  inputsOf(variable) {
    const { min, max, type, items } = variable;
    const bound = (element, read, property, text = (value) => value) => ({
      element,
      read: () => read(element[property]),
      show: (value) => element[property] === text(value) || (element[property] = text(value)),
    });
    if (type === "boolean") return [bound(make("input", { type: "checkbox", role: "switch" }), Boolean, "checked")];
    if (Object.keys(items).length) {
      const options = Object.entries(items).map(([name, value]) => make("option", { value }, name));
      return [bound(make("select", {}, ...options), Number, "value", String)];
    }
    // A bare number is in the display unit. Other text goes to the server, which knows all units.
    const typed = (text) => {
      if (!text.trim() || !Number.isFinite(Number(text))) return text;
      const value = unshown(variable, Number(text));
      return [min, max].find((end) => end !== null && Math.abs(value - end) <= 1e-12 * Math.abs(end)) ?? value;
    };
    const text = (value) => (type === "real" ? rounded(shown(variable, value), 6) : String(value));
    const field = bound(make("input", { type: "text", spellcheck: false }), typed, "value", text);
    if (min === null || max === null || !(max - min < 1e9)) return [field];
    const slider = make("input", { type: "range", min, max, step: type === "real" ? (max - min) / 1000 : 1 });
    return [bound(slider, Number, "value", String), field];
  }
}

export class Search {
  constructor(model, charts, controls) {
    Object.assign(this, { model, charts, controls, outputs: new Map() });
    byId("search").oninput = () => this.find(byId("search").value);
  }

  get names() {
    return [...this.outputs.keys()].map((variable) => variable.name);
  }

  update(values) {
    for (const [variable, output] of this.outputs) write(output, reading(variable, values[variable.name]));
  }

  /** Every word must be in the name or the description. Names that have them come first. */
  find(query) {
    byId("search").value = query;
    const words = query.toLowerCase().split(/[\s*]+/).filter(Boolean);
    const has = (text) => words.every((word) => text.toLowerCase().includes(word));
    const rank = ({ name }) => 1000 * !has(name) + 10 * !name.startsWith(query) + name.split(".").length;
    const found = this.model.variables.filter((variable) => words.length && has(`${variable.name} ${variable.description}`));
    found.sort((a, b) => rank(a) - rank(b));
    this.outputs.clear();
    const count = found.length > MOST_FOUND ? `${MOST_FOUND} of ${found.length}` : found.length;
    const rows = found.slice(0, MOST_FOUND).map((variable) => this.row(variable));
    byId("found").replaceChildren(...(words.length ? [make("h2", {}, `${count} found`), ...rows] : []));
    byId("scroll").scrollTop = 0;
  }

  row(variable) {
    const button = (text, onclick) => make("button", { onclick, ariaLabel: `${text} ${variable.name}` }, text);
    const control = () => {
      this.controls.add(variable);
      this.find("");
      [...byId("controls").querySelectorAll("input, select")].findLast((input) => input.ariaLabel === variable.name).focus();
    };
    const buttons = make("span", {}, button("Plot", () => this.charts.add(variable)));
    if (variable.settable) buttons.prepend(button("Set", control));
    buttons.style.textAlign = "right";
    this.outputs.set(variable, make("output"));
    const about = make("small", {}, variable.description);
    return make("div", { className: "match" }, nameOf(variable), buttons, about, this.outputs.get(variable));
  }
}
