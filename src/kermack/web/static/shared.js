// Talking to the server, and building elements. Users' text is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export async function send(method, path, body) {
  const isFile = body instanceof Blob;
  let response;
  try {
    response = await fetch(`/api/${path}`, {
      method,
      headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
      keepalive: method === "DELETE",
      body: isFile ? body : JSON.stringify(body),
    });
  } catch {
    throw new Error('Kermack does not answer. Is "kermack serve" still running?');
  }
  if (response.ok) return response;
  const said = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(said.error), { line: said.line });
}

export const ask = async (method, path, body) => (await send(method, path, body)).json();

// Runs `work` at once if it is idle, and otherwise once more when it ends: a dragged slider never
// builds up a queue, and its last position is always drawn.
export function latest(work) {
  let running = null;
  let again = false;
  async function loop() {
    try {
      do {
        again = false;
        await work();
      } while (again);
    } finally {
      running = null;
    }
  }
  return () => {
    again = true;
    return (running ??= loop());
  };
}

export function say(id, warnings = [], error = null) {
  const line = (text, kind) => element("p", { className: `message ${kind}`, textContent: text });
  const lines = warnings.map((text) => line(text, ""));
  byId(id).replaceChildren(...(error ? [line(error.message, "error")] : []), ...lines);
}

// Options are names, or pairs of a value and its label. The choice is kept where it still exists.
export function offer(select, options, preferred) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const values = pairs.map(([value]) => value);
  const chosen = [preferred, select.value, values[0]].find((value) => values.includes(value));
  select.replaceChildren(...pairs.map(([value, label]) => new Option(label, value)));
  select.value = chosen ?? "";
}

export function figure(value) {
  if (typeof value !== "number") return value ?? "none";
  const size = Math.abs(value);
  if (size && size < 1e-3) return value.toExponential(2);
  const digits = size >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en", digits);
}

export function download(content, name) {
  const link = element("a", { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export function showTab(name) {
  for (const tab of document.querySelectorAll("[role=tab]")) {
    const chosen = tab.id === `tab-${name}`;
    tab.ariaSelected = String(chosen);
    tab.tabIndex = chosen ? 0 : -1;
    byId(tab.getAttribute("aria-controls")).hidden = !chosen;
  }
  document.dispatchEvent(new Event("view"));
}
