// Keeps the two panels fresh. The server draws them, and escapes every name in them.

const overview = /** @type {HTMLElement} */ (document.getElementById("overview"));
const panel = /** @type {HTMLElement} */ (document.getElementById("symbol"));
const offline = /** @type {HTMLElement} */ (document.getElementById("offline"));
const find = /** @type {HTMLInputElement} */ (document.getElementById("find"));
const state = /** @type {HTMLSelectElement} */ (document.getElementById("state"));
const sort = /** @type {HTMLSelectElement} */ (document.getElementById("sort"));

/** Counts refreshes, so that a slow answer never replaces a later one. */
let latest = 0;
/** A row that is replaced between a press and its release would lose the click. */
let pressed = false;

/** @returns {HTMLAnchorElement[]} */
const links = () => [...overview.querySelectorAll("a")];

/** @returns {string | null} */
const chosen = () => new URLSearchParams(location.hash.slice(1)).get("symbol");

/**
 * @param {string} path
 * @returns {Promise<string>}
 */
async function load(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(10000) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.text();
}

/**
 * Replaces the list, and keeps its scrolling and focus.
 * @param {string} html
 * @returns {void}
 */
function showOverview(html) {
  const { scrollLeft = 0, scrollTop = 0 } = overview.querySelector(".scroll") ?? {};
  const focused = links().find((link) => link === document.activeElement)?.dataset.symbol;
  overview.innerHTML = html;
  overview.querySelector(".scroll")?.scrollTo(scrollLeft, scrollTop);
  links().find((link) => link.dataset.symbol === focused)?.focus({ preventScroll: true });
}

/** @returns {Promise<void>} */
async function refresh() {
  const turn = ++latest;
  let answered = true;
  try {
    const listing = new URLSearchParams({ find: find.value, state: state.value, sort: sort.value });
    const list = await load(`panel/overview?${listing}`);
    if (turn !== latest) return;
    if (!pressed) showOverview(list);
    const name = links().length === 0 ? undefined : (chosen() ?? links()[0].dataset.symbol);
    links().find((link) => link.dataset.symbol === name)?.closest("tbody")?.classList.add("chosen");
    const detail = name === undefined ? "" : await load(`panel/symbol?${new URLSearchParams({ name })}`);
    if (turn === latest) panel.innerHTML = detail;
  } catch {
    answered = false;
  }
  offline.hidden = answered;
  overview.parentElement?.classList.toggle("stale", !answered);
}

/** @returns {Promise<void>} */
async function keepFresh() {
  if (!document.hidden || latest === 0) await refresh();
  setTimeout(keepFresh, 500);
}

overview.addEventListener("click", (event) => {
  const symbol = /** @type {Element} */ (event.target).closest("tbody")?.querySelector("a")?.dataset.symbol;
  if (symbol === undefined) return;
  event.preventDefault();
  location.hash = new URLSearchParams({ symbol }).toString();
});
overview.addEventListener("pointerdown", () => (pressed = true));
addEventListener("pointerup", () => (pressed = false));
addEventListener("pointercancel", () => (pressed = false));
addEventListener("hashchange", refresh);
for (const control of [find, state, sort]) control.addEventListener("input", refresh);
keepFresh();
