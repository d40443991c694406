// The view of a run: curves, R0, the phase portrait, pinned scenarios and downloads.

import { colour, curveLabel, drawComparison, drawCurves, drawPhase } from "./charts.js";
import { current, scenario, showInitial } from "./model.js";
import { ask, byId, download, element, figure, latest, offer, say, send, showTab } from "./shared.js";

const MOST_PINS = 8;
const pins = [];
let shown = null;
let pinCount = 0;

const peakTime = ({ peak_time, time }) => (peak_time === time.at(-1) ? "at the end" : peak_time);

function showCards({ run, asked, model }) {
  const cards = [
    ["Reproduction number R0", run.R0],
    [`Peak of ${run.runs ? "the median of " : ""}${curveLabel(asked.focus, shown)}`, run.peak],
    [`Time of the peak (${model.unit})`, peakTime(run)],
  ];
  if (run.early_extinction !== null) {
    cards.push([`Of ${run.runs} runs, die out early`, `${Math.round(100 * run.early_extinction)}%`]);
  }
  byId("cards").replaceChildren(
    ...cards.map(([label, value]) =>
      element("div", {}, element("dt", {}, label), element("dd", {}, figure(value))),
    ),
  );
}

const isComparable = ({ model }, now) => model.unit === now.model.unit && model.curves.includes(now.asked.focus);

function pinRow(pin) {
  const reason = pin.model.unit === shown.model.unit ? `no ${shown.asked.focus}` : `in ${pin.model.unit}s`;
  const peak = isComparable(pin, shown) ? [pin.run.peak, peakTime(pin.run)] : [reason, ""];
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = pin.color ?? "currentColor";
  const remove = element("button", { ariaLabel: `Remove ${pin.label}` }, "Remove");
  remove.addEventListener("click", () => {
    pins.splice(pins.indexOf(pin), 1);
    byId("main").focus();
    refresh();
  });
  const cells = [pin.run.R0, ...peak].map(figure);
  const contents = [[swatch, pin.label], ...cells.map((cell) => [cell]), pin.color ? [remove] : []];
  return element("tr", {}, ...contents.map((content) => element("td", {}, ...content)));
}

async function show() {
  if (!shown) return;
  byId("pin").disabled = pins.length >= MOST_PINS;
  if (byId("explore").hidden) return;
  showCards(shown);
  byId("run-command").textContent = shown.run.command;
  const among = shown.run.major_only ? "the runs that became major outbreaks" : "the runs";
  byId("curves-note").textContent = shown.run.runs ? `The median and the middle 95% of ${among}.` : "";
  byId("pinned").hidden = !pins.length;
  await drawCurves(shown);
  if (!pins.length) return;
  const scenarios = [...pins, { ...shown, label: "As set now" }];
  byId("pins").replaceChildren(...scenarios.map(pinRow));
  await drawComparison(scenarios.filter((each) => isComparable(each, shown)), shown);
}

const refresh = latest(async () => {
  const [asked, { model }] = [scenario(), current];
  byId("explore").ariaBusy = "true";
  try {
    const now = { asked, model, run: await ask("POST", "run", asked) };
    // Pins take the same length, and so their counts are of the same interval.
    const { focus, until } = asked;
    for (const pin of pins.filter((each) => isComparable(each, now))) {
      if (pin.asked.focus === focus && pin.asked.until === until) continue;
      const again = { ...pin.asked, focus, until };
      Object.assign(pin, { run: await ask("POST", "run", again), asked: again });
    }
    shown = now;
    showInitial(shown.run.initial);
    say("run-messages", shown.run.warnings);
  } catch (error) {
    // The curves of other values must not pass for those of these.
    shown = null;
    say("run-messages", [], error);
    Plotly.purge(byId("curves"));
    for (const id of ["cards", "run-command", "curves-note"]) byId(id).replaceChildren();
    byId("pinned").hidden = byId("pin").disabled = true;
  }
  await show();
  byId("explore").ariaBusy = "false";
});

const refreshPhase = latest(async () => {
  if (!current.model || byId("explore").hidden) return;
  const { model } = current;
  byId("phase").ariaBusy = "true";
  try {
    const axes = { x: byId("phase-x").value, y: byId("phase-y").value };
    const portrait = await ask("POST", "phase", { ...scenario(), ...axes });
    if (model !== current.model) return;
    for (const axis of ["x", "y"]) byId(`phase-${axis}`).value ||= portrait[axis].name;
    byId("phase-note").textContent = portrait.notes.join(" ");
    await drawPhase(portrait);
  } catch (error) {
    Plotly.purge(byId("phase"));
    byId("phase-note").textContent = error.message;
  }
  byId("phase").ariaBusy = "false";
});

async function pin() {
  // What is pinned is what is set, even if it is not drawn yet.
  const [asked, { model }] = [scenario(), current];
  const run = await ask("POST", "run", asked).catch((error) => say("run-messages", [], error));
  if (!run || pins.length >= MOST_PINS) return;
  const changes = Object.entries(asked.values).map(([name, value]) => `${name} = ${value}`);
  if (asked.chance) changes.push("with chance");
  const label = [`${++pinCount}. ${model.name}`, ...changes].join(", ");
  const color = [...pins.keys(), pins.length].map(colour).find((c) => pins.every((p) => p.color !== c));
  pins.push({ asked, model, run, label, color });
  showTab("explore");
  await refresh();
}

async function save(name) {
  try {
    const pinned = pins.map(({ asked, label }) => ({ ...asked, label }));
    download(await (await send("POST", `export/${name}`, { ...scenario(), pinned })).blob(), name);
  } catch (error) {
    say("run-messages", [], error);
    byId("run-messages").scrollIntoView({ block: "nearest" });
  }
}

export function startExplore() {
  document.addEventListener("model", () => {
    const { curves, axes, focus } = current.model;
    offer(byId("focus"), curves, focus);
    // With no axes chosen, the portrait chooses its own.
    for (const id of ["phase-x", "phase-y"]) {
      offer(byId(id), axes);
      byId(id).value = "";
    }
  });
  document.addEventListener("values", refresh);
  document.addEventListener("view", show);
  for (const name of ["values", "view"]) document.addEventListener(name, refreshPhase);
  for (const id of ["phase-x", "phase-y"]) byId(id).addEventListener("change", refreshPhase);
  byId("focus").addEventListener("change", refresh);
  byId("pin").addEventListener("click", pin);
  for (const button of document.querySelectorAll("[data-export]")) {
    button.addEventListener("click", () => save(button.dataset.export));
  }
}
