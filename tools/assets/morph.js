// Makes part of the page equal to fresh HTML by changing only what differs. An element that stays
// keeps its focus, its scroll position and any drag on it.

/** What the pointer or the finger last went down on, until it is lifted. @type {EventTarget | null} */
let touched = null;
addEventListener("pointerdown", (event) => (touched = event.target));
for (const type of ["pointerup", "touchend", "touchcancel"]) addEventListener(type, () => (touched = null));

/** The header never counts as selected, since it must always show the health. @param {Node} node @returns {boolean} */
function isSelected(node) {
  if (node.parentElement?.closest("header")) return false;
  const selection = getSelection();
  return selection !== null && !selection.isCollapsed && selection.getRangeAt(0).intersectsNode(node);
}

/** Whether moving or removing the node would take something from the user. @param {Node} node @returns {boolean} */
const isInUse = (node) =>
  node.contains(document.activeElement) || (touched instanceof Node && node.contains(touched)) || isSelected(node);

/** Nodes are paired by their `data-key` or, without one, by their kind. @param {Node} node @returns {string} */
const keyOf = (node) => `${node.nodeName} ${node instanceof Element ? node.getAttribute("data-key") : ""}`;

/**
 * @param {Element} element
 * @param {Element} fresh
 * @returns {void}
 */
function copyAttributes(element, fresh) {
  for (const name of element.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) element.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }
}

/**
 * Puts the nodes into the parent in this order. Those in use stay put, and the others move around them.
 * @param {Element} parent
 * @param {ChildNode[]} nodes
 * @returns {void}
 */
function arrange(parent, nodes) {
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next || (node.parentNode === parent && isInUse(node))) {
      if (next !== null && !(next.compareDocumentPosition(node) & Node.DOCUMENT_POSITION_PRECEDING)) next = node.nextSibling;
    } else {
      parent.insertBefore(node, next);
    }
  }
}

/**
 * Gives the element the children of `fresh`, which it may take. Selected text is left as it is, and
 * an element in use that `fresh` lacks is marked as stale until it is let go.
 * @param {Element} element
 * @param {Element} fresh
 * @returns {boolean} Whether any selected text is now out of date.
 */
export function morph(element, fresh) {
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const node of element.childNodes) spare.set(keyOf(node), [...(spare.get(keyOf(node)) ?? []), node]);
  let held = false;
  const nodes = [...fresh.childNodes].map((wanted) => {
    const node = spare.get(keyOf(wanted))?.shift() ?? wanted;
    if (node === wanted || node.isEqualNode(wanted)) return node;
    if (node instanceof Element && wanted instanceof Element) {
      copyAttributes(node, wanted);
      held = morph(node, wanted) || held;
    } else if (isSelected(node)) {
      held = true;
    } else {
      node.nodeValue = wanted.nodeValue;
    }
    return node;
  });
  for (const node of [...spare.values()].flat()) {
    held ||= isSelected(node);
    if (!isInUse(node)) node.remove();
    else if (node instanceof Element) node.classList.add("stale");
  }
  arrange(element, nodes);
  return held;
}
