// The view of a run: curves, R0, the phase portrait, pinned scenarios and downloads.

import { colour, drawComparison, drawCurves, drawPhase } from "./charts.js";
import { current, scenario, showInitial } from "./model.js";
import { ask, byId, download, element, figure, latest, offer, say, send, showTab } from "./shared.js";

const MOST_PINS = 8;
const pins = [];
let shown = null;
let pinCount = 0;

function showCards({ run, asked, model }) {
  const cards = [
    ["Reproduction number R0", run.R0],
    [`Peak of ${run.runs ? "the median of " : ""}${asked.focus}`, run.peak],
    [`Time of the peak (${model.unit})`, run.peak_time],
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

function pinRow(pin) {
  const peak = pin.run.curves[shown.asked.focus] ? [pin.run.peak, pin.run.peak_time] : [null, null];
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
  if (!shown || byId("explore").hidden) return;
  showCards(shown);
  byId("run-command").textContent = shown.run.command;
  const among = shown.run.major_only ? "the runs that became major outbreaks" : "the runs";
  byId("curves-note").textContent = shown.run.runs ? `The median and the middle 95% of ${among}.` : "";
  byId("pinned").hidden = !pins.length;
  byId("pin").disabled = pins.length >= MOST_PINS;
  await drawCurves(shown.run, shown.model);
  if (!pins.length) return;
  const scenarios = [...pins, { ...shown, label: "As set now" }];
  byId("pins").replaceChildren(...scenarios.map(pinRow));
  await drawComparison(scenarios, shown.asked.focus, shown.model.unit);
}

const refresh = latest(async () => {
  const [asked, { model }] = [scenario(), current];
  try {
    for (const pin of pins.filter((each) => each.asked.focus !== asked.focus)) {
      pin.run = await ask("POST", "run", { ...pin.asked, focus: asked.focus });
      pin.asked = { ...pin.asked, focus: asked.focus };
    }
    shown = { asked, model, run: await ask("POST", "run", asked) };
    showInitial(shown.run.initial);
    say("run-messages", shown.run.warnings);
  } catch (error) {
    // The curves of other values must not pass for those of these.
    shown = null;
    say("run-messages", [], error);
    Plotly.purge(byId("curves"));
    for (const id of ["cards", "run-command"]) byId(id).replaceChildren();
  }
  await show();
});

const refreshPhase = latest(async () => {
  if (!current.model || byId("explore").hidden) return;
  try {
    const axes = { x: byId("phase-x").value, y: byId("phase-y").value };
    const portrait = await ask("POST", "phase", { ...scenario(), ...axes });
    byId("phase-note").textContent = portrait.notes.join(" ");
    await drawPhase(portrait);
  } catch (error) {
    Plotly.purge(byId("phase"));
    byId("phase-note").textContent = error.message;
  }
});

function pin() {
  if (!shown) return;
  const changes = Object.entries(shown.asked.values).map(([name, value]) => `${name} = ${value}`);
  const label = [`${++pinCount}. ${shown.model.name}`, ...changes].join(", ");
  const color = [...pins.keys(), pins.length].map(colour).find((c) => pins.every((p) => p.color !== c));
  pins.push({ ...shown, label, color });
  showTab("explore");
}

async function save(name) {
  try {
    const pinned = pins.map(({ asked, label }) => ({ ...asked, label }));
    download(await (await send("POST", `export/${name}`, { ...scenario(), pinned })).blob(), name);
  } catch (error) {
    say("run-messages", [], error);
  }
}

export function startExplore() {
  document.addEventListener("model", () => {
    const { curves, states, focus } = current.model;
    offer(byId("focus"), curves, focus);
    offer(byId("phase-x"), states, states[0]);
    offer(byId("phase-y"), states, focus !== states[0] && states.includes(focus) ? focus : states[1]);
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
