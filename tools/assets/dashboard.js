// Keeps the page fresh. The server draws each part, and escapes every name in it. All that the user
// has chosen is in the address, after the "#".

import { morph } from "./morph.js";

const refreshMilliseconds = 500;
const patienceMilliseconds = 5000;

/** @param {string} id @returns {HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const find = /** @type {HTMLInputElement} */ (byId("find"));
const state = /** @type {HTMLSelectElement} */ (byId("state"));

/** @returns {URLSearchParams} */
const view = () => new URLSearchParams(location.hash.slice(1));

/**
 * The address of the present view with these changes. Null takes a choice away.
 * @param {Record<string, string | null>} changes
 * @returns {string}
 */
function addressWith(changes) {
  const choices = view();
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) choices.delete(name);
    else choices.set(name, value);
  }
  return `#${choices}`;
}

/** Gives the server's links their addresses, and marks the chosen row. @param {DocumentFragment} parts @returns {void} */
function completeLinks(parts) {
  const first = parts.querySelector("#list a[data-symbol]")?.getAttribute("data-symbol");
  if (typeof first === "string" && !view().has("symbol")) {
    history.replaceState(null, "", addressWith({ symbol: first }));
    symbol.refresh();
  }
  for (const link of parts.querySelectorAll("a")) {
    const { symbol: name, sort, reverse } = link.dataset;
    link.href = addressWith(name === undefined ? { sort: sort ?? null, reverse: reverse ?? null } : { symbol: name });
    if (name === view().get("symbol")) link.closest("tbody")?.classList.add("chosen");
  }
}

/** One of the server's answers, which is asked for again and again. Each is made of elements with the ids of their places. */
class Panel {
  failed = false;
  holdsSelection = false;
  /** Counts the requests, so that a slow answer never replaces a later one. */
  #turn = 0;

  /** @param {() => string | null} path Null while there is nothing to ask for. */
  constructor(path) {
    this.path = path;
  }

  /** @returns {Promise<void>} */
  async refresh() {
    const turn = ++this.#turn;
    const path = this.path();
    if (path === null) return;
    try {
      const response = await fetch(path, { signal: AbortSignal.timeout(patienceMilliseconds) });
      if (!response.ok) throw new Error(`${path}: ${response.status}`);
      const template = document.createElement("template");
      template.innerHTML = await response.text();
      if (turn !== this.#turn) return;
      completeLinks(template.content);
      this.holdsSelection = [...template.content.children].map((part) => morph(byId(part.id), part)).includes(true);
      this.failed = false;
    } catch {
      this.failed = true;
    }
    showNotices();
  }

  /** A hidden tab is refreshed too, more slowly, so that its title can show a fault. @returns {Promise<void>} */
  async keepFresh() {
    await this.refresh();
    setTimeout(() => this.keepFresh(), document.hidden ? 10 * refreshMilliseconds : refreshMilliseconds);
  }
}

const health = new Panel(() => "panel/status");
const overview = new Panel(() => {
  const listing = view();
  listing.delete("symbol");
  return `panel/overview?${listing}`;
});
const symbol = new Panel(() => {
  const name = view().get("symbol");
  return name === null ? null : `panel/symbol?${new URLSearchParams({ name })}`;
});
const panels = [health, overview, symbol];

/** @returns {void} */
function showNotices() {
  const offline = panels.some((panel) => panel.failed);
  byId("offline").hidden = !offline;
  byId("held").hidden = !panels.some((panel) => panel.holdsSelection);
  document.body.classList.toggle("offline", offline);
  const troubles = [...document.querySelectorAll("[data-trouble]")].map((one) => one.getAttribute("data-trouble"));
  document.title = [...(offline ? ["NOT ANSWERING"] : troubles), "durcast"].join(" · ");
}

let shownOrder = "";

/** Brings the controls and the panels in line with the address. @returns {void} */
function followAddress() {
  const choices = view();
  if (find.value !== (choices.get("find") ?? "")) find.value = choices.get("find") ?? "";
  state.value = choices.get("state") ?? "";
  choices.delete("symbol");
  // A new order is read from its top.
  if (shownOrder !== `${choices}`) byId("list").querySelector(".scroll")?.scrollTo({ top: 0 });
  shownOrder = `${choices}`;
  overview.refresh();
  symbol.refresh();
}

for (const control of [find, state]) {
  control.addEventListener("input", () => {
    history.replaceState(null, "", addressWith({ [control.id]: control.value || null }));
    followAddress();
  });
}
byId("list").addEventListener("click", ({ target }) => {
  if (!(target instanceof Element) || target.closest("a") || !getSelection()?.isCollapsed) return;
  target.closest("tbody")?.querySelector("a")?.click();
});
addEventListener("hashchange", followAddress);
followAddress();
for (const panel of panels) panel.keepFresh();
