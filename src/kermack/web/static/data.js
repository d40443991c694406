// A data file: what to read from it, and the fit or forecast made from it.

import { drawData } from "./charts.js";
import { current, scenario, setText } from "./model.js";
import { ask, byId, element, latest, offer, say, send, showTab } from "./shared.js";

// The options of `kermack data` that settle an unusual file, with their labels. Messages name
// them by their flags, so those are shown too.
const MORE = {
  from_date: "First date",
  to_date: "Last date",
  time: "Time column",
  dates: "Dates are written",
  weeks: "Week numbers",
  decimal: "Decimal mark",
  falls: "Where a total falls",
  dated_by: "Day of its period that a date gives",
  covers: "Days that a count covers",
  repeats: "Of repeated dates, keep the",
  sheet: "Sheet",
  separator: "Separator",
  encoding: "Encoding",
  missing: "Mark for a missing value",
  year: "Year of the first date",
};
const [ANY, SUM, COUNT] = ["\0any", "\0sum", "\0count"];
let file = null;
let job = null;

const field = (label, control) => element("label", { className: "field" }, label, control);
const settings = (id) => [...byId(id).querySelectorAll("[name]")].map(({ name, value }) => [name, value]);
const switchedOn = () => byId("switches").querySelectorAll(":checked");

function reading() {
  const options = Object.fromEntries(settings("more-options").filter(([, value]) => value));
  for (const [name, value] of settings("filters")) {
    if (value === SUM) options.sum = true;
    else if (value !== ANY) options.where = { ...options.where, [name]: value };
  }
  for (const { name } of switchedOn()) options[name] = true;
  const column = byId("column").value;
  if (column.startsWith(COUNT)) return { file, options: { ...options, count: column.slice(COUNT.length) } };
  return { file, options, column: column || null };
}

async function attempt(work) {
  try {
    await work();
  } catch (error) {
    byId("actions").hidden = byId("preview").hidden = true;
    // The reader's advice is for a terminal; here the lists of rows do the same.
    const advice = error.message.replace(/Choose rows, as in --where .*/s, "Choose the rows below, or add them up.");
    if (advice === error.message) say("data-messages", [], error);
    else say("data-messages", [advice]);
  }
}

const preview = latest(() =>
  attempt(async () => {
    const series = await ask("POST", "series", reading());
    say("data-messages", series.warnings);
    byId("actions").hidden = byId("preview").hidden = false;
    await drawData(series);
  }),
);

const survey = latest(() =>
  attempt(async () => {
    const { options } = reading();
    const found = await ask("POST", "survey", { file, options: { ...options, where: {}, count: undefined } });
    const counts = found.dates.map((name) => [COUNT + name, `number of rows, by ${name}`]);
    offer(byId("column"), [...found.columns, ...(found.layout === "wide" ? [["", "the values"]] : counts)]);
    const before = Object.fromEntries(settings("filters"));
    const filters = Object.entries(found.keys).map(([name, values]) => {
      const select = element("select", { name });
      const own = values.map((value) => [value, value || "(empty)"]);
      offer(select, [[ANY, "any"], [SUM, "add them up"], ...own], before[name] ?? ANY);
      return field(name, select);
    });
    byId("filters").replaceChildren(...filters);
    await preview();
  }),
);

async function upload(chosen) {
  if (!chosen) return;
  showTab("data");
  byId("file-name").textContent = chosen.name;
  byId("result").hidden = byId("reading").hidden = byId("actions").hidden = true;
  say("job-messages");
  await attempt(async () => {
    const stored = await ask("PUT", `files?name=${encodeURIComponent(chosen.name)}`, chosen);
    const controls = Object.entries(MORE).map(([name, label]) => {
      const control = element(stored.choices[name] ? "select" : "input", { name });
      if (stored.choices[name]) offer(control, [["", "automatic"], ...stored.choices[name]]);
      return field(element("span", {}, `${label} `, element("code", {}, stored.flags[name])), control);
    });
    byId("more-options").replaceChildren(...controls);
    for (const id of ["filters", "column"]) byId(id).replaceChildren();
    for (const control of switchedOn()) control.checked = false;
    byId("reading").hidden = false;
    file = stored.file;
    await survey();
  });
}

function showResult(key, command, isFit) {
  const files = [["report.html", "Report"], ["table.csv", "CSV"], ...(isFit ? [["fit.json", "Saved fit"]] : [])];
  const link = ([name, label], index) =>
    element("a", { href: `/api/jobs/${key}/${name}`, download: name, className: index ? "button" : "button primary" }, label);
  byId("downloads").replaceChildren(...files.map(link));
  byId("job-command").textContent = command;
  byId("adopt").hidden = !isFit;
  byId("adopt").onclick = async () => {
    await setText(await (await send("GET", `jobs/${key}/model.toml`)).text());
    showTab("explore");
  };
  byId("report").src = `/api/jobs/${key}/report.html`;
  byId("result").hidden = false;
  byId("downloads").firstChild.focus();
}

function setBusy(busy) {
  byId("working").hidden = !busy;
  byId("fit").disabled = byId("forecast").disabled = busy;
  if (busy) byId("cancel").focus();
}

async function work(kind, request) {
  const opener = document.activeElement;
  byId("result").hidden = true;
  say("job-messages");
  try {
    ({ job } = await ask("POST", kind, { ...reading(), ...request }));
    setBusy(true);
    let status;
    while ((status = await ask("GET", `jobs/${job}`)).state === "running") {
      byId("work-label").textContent = status.label;
      if (status.done === null) byId("work-done").removeAttribute("value");
      else byId("work-done").value = status.done;
      await new Promise((resume) => setTimeout(resume, 150));
    }
    if (status.state === "done") showResult(job, status.command, kind === "fits");
    else if (status.state === "cancelled") say("job-messages", ["Cancelled."]);
    else throw new Error(status.error);
  } catch (error) {
    say("job-messages", [], error);
  }
  job = null;
  setBusy(false);
  if (byId("result").hidden) opener.focus();
}

function showModel() {
  const { curves, counts, parameters, initial } = current.model;
  const meaning = (name) => [name, `${name} (${counts.includes(name) ? "new in each interval" : "how many at the time"})`];
  offer(byId("match"), [["", "choose…"], ...curves.map(meaning)]);
  const check = (value, label, checked) =>
    element("label", {}, element("input", { type: "checkbox", value, checked }), ` ${label}`);
  byId("estimate").replaceChildren(
    ...parameters.map(({ name, estimated }) => check(name, name, estimated)),
    ...initial.map(({ name }) => check(name, `${name} at the start`, false)),
  );
}

export function startData() {
  document.addEventListener("model", showModel);
  byId("data-file").addEventListener("change", ({ target }) => {
    upload(target.files[0]);
    target.value = "";
  });
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      byId("drop").classList.toggle("over", name === "dragover");
      if (name === "drop") upload(event.dataTransfer.files[0]);
    });
  }
  for (const id of ["column", "filters", "switches"]) byId(id).addEventListener("change", preview);
  byId("more-options").addEventListener("change", survey);
  byId("fit-form").addEventListener("submit", (event) => {
    event.preventDefault();
    const estimate = [...byId("estimate").querySelectorAll(":checked")].map(({ value }) => value);
    work("fits", { scenario: scenario(), match: byId("match").value, noise: byId("noise").value, estimate });
  });
  byId("forecast-form").addEventListener("submit", (event) => {
    event.preventDefault();
    work("forecasts", { population: byId("population").value, as_of: byId("as-of").value, ahead: byId("ahead").value });
  });
  const cancel = () => job && send("DELETE", `jobs/${job}`);
  byId("cancel").addEventListener("click", cancel);
  addEventListener("pagehide", cancel);
  byId("report").addEventListener("load", ({ target }) => {
    const { body } = target.contentDocument;
    new ResizeObserver(() => (target.style.height = `${body.scrollHeight + 20}px`)).observe(body);
  });
}
