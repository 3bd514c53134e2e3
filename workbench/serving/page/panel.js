// The page asks for its next update only when it has drawn the last, so it can never fall behind.

import { Charts } from "./charts.js";
import { ask, byId, make, rounded, write } from "./common.js";
import { Controls, Search } from "./controls.js";
import { Schematic } from "./schematic.js";

const INTERVAL = 100; // ms between updates, at least
const WIDE = 1700; // px, from which the schematic stands beside the charts
const SPEEDS = [0.001, 0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 100, 1000];
const SPANS = [1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 30, 60, 120, 300, 600, 1800, 3600, 10800, 43200, 86400];

const model = await ask("model");
const digits = Math.min(Math.max(Math.ceil(-Math.log10(model.step) - 1e-9), 0) + 1, 9);
let status = await ask("api", {});
let orders = 0; // counts what was asked, so that an update from before it is not shown
let queue = Promise.resolve();

function notice(id, text) {
  byId(id).hidden = !text;
  write(byId(id), text ?? "");
}

/** Resolves to whether it was carried out. */
async function order(request) {
  try {
    status = await ask("api", request);
    notice("refusal", null);
    return true;
  } catch (error) {
    if (error.status === 400) notice("refusal", error.message); // other errors show in the status
    return false;
  } finally {
    orders++;
  }
}

/** In turn. A replay would take a value at the very start into the initialisation, so it steps first. */
function set(name, value) {
  queue = queue.then(async () => {
    if (status.time === model.start && !status.running) await order({ advance: model.step });
    return order({ set: { [name]: value } });
  });
  return queue;
}

function pick(time) {
  const steps = Math.floor((Math.min(time, status.time) - model.start) / model.step + 1e-6);
  byId("moment").value = Number((model.start + steps * model.step).toPrecision(12));
  mark();
}

function mark() {
  const time = parseFloat(byId("moment").value);
  charts.mark = Number.isFinite(time) ? time : null;
}

async function rewind(time) {
  if (await order({ rewind: time })) byId("moment").value = "";
  mark();
}

const charts = new Charts(model, pick);
const controls = new Controls(model, set);
const search = new Search(model, charts, controls);
const parts = [charts, controls, search];
if (model.schematics.length) {
  parts.push(new Schematic(model, (text) => search.find(text), (variable) => charts.add(variable)));
  byId("tabs").hidden = false;
} else byId("schematic").remove();

function duration(time) {
  const [unit, size] = [["h", 3600], ["min", 60], ["s", 1]].find((entry) => time >= entry[1]) ?? ["ms", 1e-3];
  return `${rounded(time / size, 3)} ${unit}`;
}

const spans = [...SPANS.filter((span) => span >= 10 * model.step && span < model.history), model.history];
byId("span").append(...spans.map((value) => make("option", { value }, duration(value))));
const length = model.stop > model.start ? model.stop - model.start : Infinity;
byId("span").value = spans.find((span) => span >= Math.min(length, Math.max(60, 300 * model.step))) ?? model.history;
byId("span").onchange = () => charts.reload();
document.title = `${model.name} · ramair`;
write(byId("name"), model.name);
byId("run").onclick = () => order({ running: !status.running });
byId("step").onclick = () => order({ advance: model.step });
byId("step").title = `One step of ${duration(model.step)}`;
byId("speed").onchange = () => order({ speed: Number(byId("speed").value) });
byId("scrub").oninput = () => pick(status.kept_from + byId("scrub").value * (status.time - status.kept_from));
byId("moment").oninput = mark;
byId("moment").onkeydown = ({ key }) => key === "Enter" && byId("rewind").click();
byId("rewind").onclick = () => rewind(byId("moment").value);
byId("restart").onclick = () => rewind(model.start);
byId("refusal").onclick = () => notice("refusal", null);
for (const tab of byId("tabs").children) {
  tab.onclick = () => {
    for (const other of byId("tabs").children) other.ariaPressed = other === tab;
    for (const view of byId("views").children) view.hidden = ![`show-${view.id}`, "show-both"].includes(tab.id);
  };
}
byId(innerWidth >= WIDE ? "show-both" : "show-charts").click();

function tell(...content) {
  const close = make("button", { ariaLabel: "Close", onclick: () => (byId("replay").hidden = true) }, "×");
  byId("replay").replaceChildren(close, ...content);
  byId("replay").hidden = false;
}

byId("result").onclick = () => {
  const from = duration(model.history);
  if (status.kept_from > model.start) tell(`The result has only the last ${from}. The actions replay the whole run.`);
};
byId("actions").onclick = async () => {
  const { command, doubts } = await ask("replay");
  tell("To replay the run: ", make("code", {}, command), ...doubts.map((text) => make("p", { className: "doubt" }, text)));
};

function showStatus() {
  const { time, running, speed, pace, overruns, failure, warnings, kept_from } = status;
  write(byId("time"), `${time.toFixed(digits)} s`);
  write(byId("run"), running ? "Pause" : "Run");
  const isSlow = pace !== null && pace < 0.95 * speed;
  write(byId("pace"), isSlow ? `reaches only ${rounded(pace, 2)}×` : running ? "running" : "paused");
  byId("pace").className = isSlow ? "doubt" : "";
  write(byId("overruns"), `${overruns} overrun${overruns === 1 ? "" : "s"}`);
  byId("overruns").className = overruns ? "doubt" : "";
  if (byId("speed").dataset.speed !== String(speed)) {
    const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b);
    byId("speed").replaceChildren(...speeds.map((value) => make("option", { value }, `${value}×`)));
    byId("speed").value = byId("speed").dataset.speed = speed;
  }
  byId("rewind").disabled = !byId("moment").value;
  byId("scrub").value = charts.mark === null ? 1 : (charts.mark - kept_from) / (time - kept_from) || 0;
  notice("failure", failure && `${failure} Change a value and run on, or rewind.`);
  if (byId("warnings").textContent !== warnings.join("")) {
    byId("warnings").replaceChildren(...warnings.map((text) => make("p", { className: "doubt" }, text)));
  }
}

async function update() {
  const [asked, next, span] = [orders, charts.next, Number(byId("span").value)];
  const get = [...new Set(parts.slice(1).flatMap((part) => part.names))];
  const answer = await ask("charts", { get, plot: charts.names, span, ...next });
  if (next === charts.next) charts.update(answer, span);
  if (asked === orders) {
    status = answer;
    for (const part of parts.slice(1)) part.update(answer.values);
  }
  showStatus();
}

for (;;) {
  const began = performance.now();
  const late = setTimeout(() => notice("lost", "The plant does not answer. These values are old."), 3000);
  try {
    await update();
    notice("lost", null);
  } catch (error) {
    notice("lost", `The panel has lost the plant. These values are old. (${error.message})`);
  }
  clearTimeout(late);
  const asked = performance.now();
  await new Promise((resume) => requestAnimationFrame(() => setTimeout(resume))); // never in a hidden tab
  // A slow computer draws less often, and stays free for the user's next click.
  const rest = Math.max(INTERVAL - (performance.now() - began), 2 * (performance.now() - asked));
  await new Promise((resume) => setTimeout(resume, Math.min(rest, 500)));
}
