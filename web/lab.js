// A lab's sheet, and its expectations by bus.

import { get } from "./api.js";
import { h, redraw, tag } from "./dom.js";

/** @import {Bus, View} from "./api.js" */
/** @typedef {{name: string, bus: string?, passed: boolean}} Verdict */

/** @type {(title: string, endpoints: string[], verdicts: Verdict[]) => HTMLElement} */
function progress(title, endpoints, verdicts) {
  const done = verdicts.filter((verdict) => verdict.passed).length;
  return h(
    "section",
    "panel",
    h(
      "div",
      "row",
      h("h2", "grow", title),
      tag(
        done === verdicts.length ? "good" : "soft",
        done === verdicts.length ? "complete" : `${done} of ${verdicts.length}`,
      ),
    ),
    h("p", "mono soft small", endpoints.join(" ")),
    ...verdicts.map(({ name, passed }) => h("p", passed ? "good" : "", passed ? "✓ " : "○ ", name)),
  );
}

/** @type {View} */
export function lab(root) {
  const [title, sheet, grid] = [h("h1"), h("section", "panel sheet"), h("div", "cards")];
  root.append(title, sheet, grid);
  return async () => {
    /** @type {[{description: string, sheet: string}, Bus[], Verdict[]]} */
    const [about, buses, all] = await Promise.all([get("/about"), get("/buses"), get("/expectations")]);
    const text = about.sheet || "This scenario has no sheet. Start a lab with: phantombus run labs/first-read";
    title.textContent = about.description || "Lab";
    redraw(sheet, text, () => text.split(/\n\s*\n/).map((paragraph) => h("p", {}, paragraph)));
    const verdicts = all.map(({ name, bus, passed }) => ({ name, bus, passed }));
    redraw(grid, verdicts, () =>
      [...buses, { name: null, endpoints: [] }].map(({ name, endpoints }) => {
        const own = verdicts.filter((verdict) => verdict.bus === name);
        return own.length > 0 && progress(name ? `Bus ${name}` : "The plant", endpoints, own);
      }),
    );
  };
}
