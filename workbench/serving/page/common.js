// Elements, numbers and requests. A model's text reaches the page only as text nodes and properties.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Leaves an element alone if it has the text already, so that a selection in it lasts. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function nameOf(variable) {
  const title = [variable.name, variable.description].filter(Boolean).join("\n");
  return make("span", { className: "name", title }, variable.name);
}

export const isFault = (variable) => variable.type === "boolean" && /^fault\b/i.test(variable.description);

export function rounded(number, digits = 5) {
  const size = Math.abs(number);
  if (size && (size < 1e-3 || size >= 1e7)) return number.toExponential(Math.min(digits, 3) - 1);
  return String(size >= 10 ** digits ? Math.round(number) : Number(number.toPrecision(digits)));
}

export const shown = ({ display }, value) => value * display.factor + display.offset;
export const unshown = ({ display }, value) => (value - display.offset) / display.factor;

/** A value in words, or in its display unit. */
export function reading(variable, value, digits = 5) {
  if (value === null || value === undefined) return "–";
  if (variable.type === "boolean") return value ? "on" : "off";
  const item = Object.keys(variable.items).find((name) => variable.items[name] === value);
  const number = variable.type === "real" ? rounded(shown(variable, value), digits) : value;
  return item ?? `${number} ${variable.display.unit}`.trim();
}

/** Posts `body`, if there is one. An error that the server has explained has a `status`. */
export async function ask(route, body) {
  const response = await fetch(route, body && { method: "POST", body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}
