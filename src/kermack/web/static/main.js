// Starts the page.

import { startData } from "./data.js";
import { startExplore } from "./explore.js";
import { startModel } from "./model.js";
import { byId, download, say, showTab } from "./shared.js";

const tabs = [...document.querySelectorAll("[role=tab]")];
tabs.forEach((tab, index) => {
  tab.addEventListener("click", () => showTab(tab.getAttribute("aria-controls")));
  tab.addEventListener("keydown", ({ key }) => {
    const next = { ArrowRight: index + 1, ArrowLeft: index - 1, Home: 0, End: -1 }[key];
    if (next === undefined) return;
    tabs.at(next % tabs.length).focus();
    tabs.at(next % tabs.length).click();
  });
});
for (const button of document.querySelectorAll("[data-command]")) {
  const command = () => new Blob([`${byId(button.dataset.command).textContent}\n`]);
  button.addEventListener("click", () => download(command(), "command.txt"));
}
byId("values").open = matchMedia("(min-width: 50rem)").matches;

startExplore();
startData();
startModel().catch((error) => say("run-messages", [], error));
