// The model in hand: its text, the editor, and the controls of its values.

import { ask, byId, element, latest, offer, say, send } from "./shared.js";

const STEPS = 200;
// `text` is the last text without a fault, and `values` holds what the user changed since.
export const current = { text: "", model: null, values: {} };
const changed = () => document.dispatchEvent(new Event("values"));

export const scenario = () => ({
  text: current.text,
  values: { ...current.values },
  until: byId("until").value,
  chance: byId("chance").checked,
  focus: byId("focus").value,
});

function box(control, id) {
  const input = element("input", { id, value: String(control.value), inputMode: "decimal" });
  input.addEventListener("change", () => {
    current.values[control.name] = input.value;
    changed();
  });
  return input;
}

function slider(control, index) {
  const { name, low, high, about } = control;
  const [forth, back] = low > 0 ? [Math.log, Math.exp] : [Number, Number];
  const position = (value) => (STEPS * (forth(value) - forth(low))) / (forth(high) - forth(low));
  const input = box(control, `value-${index}`);
  const range = element("input", { type: "range", min: 0, max: STEPS, ariaLabel: `${name} slider` });
  const follow = () => {
    range.value = position(Number(input.value.replace(",", ".")));
    range.ariaValueText = input.value;
  };
  range.addEventListener("input", () => {
    const value = back(forth(low) + ((forth(high) - forth(low)) * range.value) / STEPS);
    current.values[name] = Number(value.toPrecision(3));
    input.value = range.ariaValueText = String(current.values[name]);
    changed();
  });
  input.addEventListener("change", follow);
  follow();
  const label = element("label", { htmlFor: input.id }, name, element("small", {}, about));
  return element("div", { className: "slider" }, label, input, range);
}

function showControls() {
  const { model } = current;
  current.values = {};
  byId("about").textContent = model.about;
  byId("sliders").replaceChildren(...model.parameters.map(slider));
  byId("initial").replaceChildren(
    ...model.initial.map((control, index) =>
      element("label", { className: "field inline" }, control.name, box(control, `initial-${index}`)),
    ),
  );
  byId("until-label").textContent = `Length, in ${model.unit}s`;
  byId("until").value = model.until;
  document.dispatchEvent(new Event("model"));
  changed();
}

// An initial value that the user has not set may follow from the parameters.
export function showInitial(values) {
  current.model.initial.forEach(({ name }, index) => {
    const input = byId(`initial-${index}`);
    const isFree = !(name in current.values) && input !== document.activeElement;
    if (isFree && name in values) input.value = Number(values[name].toPrecision(12));
  });
}

function markLines(wrong) {
  const lines = byId("text").value.split("\n");
  byId("marks").replaceChildren(
    ...lines.map((_, row) => element("div", { className: row + 1 === wrong ? "wrong" : "" }, row + 1)),
  );
}

function showFault(error) {
  byId("model-error").hidden = !error;
  byId("model-error").textContent = error?.message ?? "";
  byId("text").ariaInvalid = String(Boolean(error));
  markLines(error?.line);
}

const read = latest(async () => {
  const text = byId("text").value;
  try {
    Object.assign(current, { model: await ask("POST", "model", { text }), text });
  } catch (error) {
    return showFault(error);
  }
  showFault(null);
  say("model-messages", current.model.warnings);
  byId("catalogue").value = current.model.catalogue;
  // The server escapes all of the user's text in this fragment.
  byId("drawing").innerHTML = current.model.html;
  showControls();
});

export function setText(text) {
  byId("text").value = text;
  return read();
}

export async function startModel() {
  const catalogue = await ask("GET", "catalogue");
  const select = byId("catalogue");
  offer(select, [...catalogue.map(({ name, title }) => [name, title]), ["", "Your own model"]], "sir");
  select.options[catalogue.length].disabled = true;
  const choose = () => setText(catalogue.find(({ name }) => name === select.value).text);
  select.addEventListener("change", choose);

  let pause;
  const text = byId("text");
  text.addEventListener("input", () => {
    markLines();
    clearTimeout(pause);
    pause = setTimeout(read, 450);
  });
  text.addEventListener("scroll", () => (byId("marks").style.top = `${-text.scrollTop}px`));
  byId("model-file").addEventListener("change", async ({ target }) => {
    const [file] = target.files;
    if (file) await send("PUT", "text", file).then((answer) => answer.text()).then(setText, showFault);
    target.value = "";
  });
  byId("reset").addEventListener("click", showControls);
  for (const id of ["until", "chance"]) byId(id).addEventListener("change", changed);
  await choose();
}
