// Building elements. A string child always becomes a text node, which is how users' ids stay text.

export const byId = (id) => document.getElementById(id);

/** Attributes that are null or false are left out. `style` is an object, and `on…` is a listener. */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) continue;
    if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  for (const child of present(children)) element.append(child);
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

export const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A drawing whose units are pixels. */
export const canvas = ({ width, height }, label, ...children) =>
  svg("svg", { width, height, role: "img", "aria-label": label }, children);

export const tooltip = (text) => svg("title", {}, text);

/** Replace the children. If one with a `data-key` had the focus, its successor takes it. */
export function fill(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...present(children));
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** Hides the element where there is no text. Unchanged text is left alone, so a screen reader does not repeat it. */
export function say(element, text) {
  element.hidden = !text;
  if (element.textContent !== (text || "")) element.textContent = text || "";
}

/** A column whose name starts with > is aligned to the right. */
export function table(columns, rows) {
  const align = (place) => (columns[place].startsWith(">") ? "number" : null);
  const head = columns.map((name, place) => html("th", { scope: "col", class: align(place) }, name.replace(/^>/, "")));
  const body = rows.map((row) =>
    html(
      "tr",
      {},
      row.map((cell, place) => html("td", { class: align(place) }, cell)),
    ),
  );
  return html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;

/** In pixels, at most, of a label in a drawing. */
export const textWidth = (text) => ruler.measureText(text).width;
