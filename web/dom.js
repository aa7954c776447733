// Everything that the page shows goes in as text, never as markup.

/** @typedef {Node | string | number | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string | Partial<HTMLElementTagNameMap[K]>} [properties] a string is the class
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function h(tag, properties = {}, ...children) {
  const element = Object.assign(
    document.createElement(tag),
    typeof properties === "string" ? { className: properties } : properties,
  );
  element.append(...nodes(children));
  return element;
}

/** @param {Child[]} children */
function nodes(children) {
  return children.flatMap((child) =>
    child === false || child == null ? [] : [typeof child === "number" ? String(child) : child],
  );
}

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();

/**
 * Draws again only if `data` has changed, so that focus and selection survive a refresh.
 * @param {Element} parent
 * @param {unknown} data
 * @param {() => Child[]} draw
 */
export function redraw(parent, data, draw) {
  const key = JSON.stringify(data);
  if (drawn.get(parent) !== key) {
    drawn.set(parent, key);
    parent.replaceChildren(...nodes(draw()));
  }
}

/**
 * Keeps one element for each item, made once and then updated.
 * @template T
 * @param {Element} parent
 * @param {(item: T) => string | number} keyOf
 * @param {(item: T) => [HTMLElement, (item: T) => void]} make
 * @returns {(items: T[]) => void}
 */
export function keyed(parent, keyOf, make) {
  /** @type {Map<string | number, [HTMLElement, (item: T) => void]>} */
  let known = new Map();
  return (items) => {
    const next = new Map(items.map((item) => [keyOf(item), known.get(keyOf(item)) ?? make(item)]));
    known.forEach(([element], key) => next.has(key) || element.remove());
    known = next;
    let place = parent.firstElementChild;
    for (const item of items) {
      const [element, update] = next.get(keyOf(item)) ?? make(item);
      update(item);
      if (element === place) place = place.nextElementSibling;
      else parent.insertBefore(element, place);
    }
  };
}

/** @param {unknown} value */
export function show(value) {
  if (typeof value === "boolean") return value ? "on" : "off";
  if (typeof value !== "number") return value === null ? "not a number" : String(value);
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e15)) return value.toExponential(3);
  return String(Number(Math.abs(value) >= 1000 ? value.toFixed(2) : value.toPrecision(5)));
}

/** @type {(tone: string, text: string) => HTMLElement} */
export const tag = (tone, text) => h("span", `tag ${tone}`, text);

/** @type {(text: string, onclick: () => unknown) => HTMLButtonElement} */
export const button = (text, onclick) => h("button", { type: "button", onclick }, text);

/** @type {(titles: string[], body: HTMLElement, className?: string) => HTMLTableElement} */
export const table = (titles, body, className = "") =>
  h("table", className, h("thead", {}, h("tr", {}, ...titles.map((title) => h("th", {}, title)))), body);

/** @type {(values: unknown[], labels?: string[]) => HTMLOptionElement[]} */
export const options = (values, labels) =>
  values.map((value, at) => h("option", { value: String(value) }, labels?.[at] ?? String(value)));

/**
 * The search box and the page buttons of a long list.
 * @param {string} what
 * @param {number} size
 * @param {() => unknown} changed
 */
export function pager(what, size, changed) {
  let offset = 0;
  /** @param {number} to */
  const go = (to) => {
    offset = Math.max(0, to);
    changed();
  };
  const search = h("input", {
    type: "search",
    placeholder: `Search ${what}`,
    ariaLabel: `Search ${what}`,
    oninput: () => go(0),
  });
  const [back, on, status] = [
    button("Previous", () => go(offset - size)),
    button("Next", () => go(offset + size)),
    h("span", "soft"),
  ];
  return {
    search,
    element: h("span", "row", search, status, back, on),
    query: () => `search=${encodeURIComponent(search.value)}&offset=${offset}&limit=${size}`,
    /** @param {number} total */
    update(total) {
      status.textContent =
        total > size ? `${offset + 1} to ${Math.min(total, offset + size)} of ${total}` : total ? "" : "none";
      back.hidden = on.hidden = total <= size && offset === 0;
      [back.disabled, on.disabled] = [offset === 0, offset + size >= total];
    },
  };
}
