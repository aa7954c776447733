// The frame of the page: navigation, the clock, and the one loop that asks the simulator for news.
// It asks again only after an answer, so a slow simulator is never asked more.

import { Refusal, change, get, refresh, signals } from "./api.js";
import { device } from "./device.js";
import { button, h, options } from "./dom.js";
import { faults } from "./faults.js";
import { lab } from "./lab.js";
import { master } from "./master.js";
import { plant } from "./plant.js";
import { traffic } from "./traffic.js";

const PAUSE = 400;
/** @type {Record<string, import("./api.js").View>} */
const VIEWS = { plant, device, traffic, faults, master, lab };

let [speed, running] = [0, 1];
/** @param {number} to */
const setSpeed = (to) => change("PATCH", "/clock", { speed: to });
const time = h("strong", "mono");
const pause = button("Pause", () => setSpeed(speed ? 0 : running));
const speeds = h("select", { ariaLabel: "Clock speed", onchange: () => setSpeed(Number(speeds.value)) });
const skips = ["1min", "1h", "1d"].map((by) => button(`+${by}`, () => change("POST", "/clock/advance", { by })));

/** @param {import("./api.js").Clock} clock */
function showClock(clock) {
  speed = clock.speed;
  time.textContent = clock.time.slice(0, 19).replace("T", " ");
  pause.textContent = speed ? "Pause" : "Run";
  if (!speeds.length || (speed && speed !== running)) {
    running = speed || running;
    const all = [...new Set([1, 10, 60, 600, 3600, running])].sort((a, b) => a - b);
    speeds.replaceChildren(
      ...options(
        all,
        all.map((each) => `× ${each}`),
      ),
    );
    speeds.value = String(running);
  }
}

const { dataset } = document.documentElement;
dataset.theme = localStorage.getItem("theme") ?? "";
const theme = button("Light/dark", () => {
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  localStorage.setItem("theme", (dataset.theme = dark ? "light" : "dark"));
  refresh();
});
const reset = button("Reset", () => confirm("Go back to the scenario's start?") && change("POST", "/reset"));

const token = h("input", { type: "password", ariaLabel: "Token" });
const login = h(
  "form",
  { className: "notice row", hidden: true },
  "This simulator needs its token.",
  token,
  h("button", {}, "Enter"),
);
login.onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  sessionStorage.setItem("token", token.value.trim().replace(/[^ -~]/g, "?"));
  refresh();
};
const [lost, refused] = [0, 1].map(() => h("div", { className: "notice", role: "alert", hidden: true }));
signals.addEventListener("refused", (event) => {
  refused.textContent = /** @type {CustomEvent<string>} */ (event).detail;
  refused.hidden = !refused.textContent;
});

const links = Object.keys(VIEWS).map((name) => h("a", { href: `#${name}` }, name[0].toUpperCase() + name.slice(1)));
const header = h(
  "header",
  {},
  h("strong", {}, "phantombus"),
  h("nav", {}, ...links),
  h("span", "row", time, pause, speeds, ...skips),
  h("span", "row", reset, theme),
);
let main = h("main");
document.body.append(h("div", "top", header, login, lost, refused), main);

/** @type {ReturnType<import("./api.js").View>} */
let update = async () => {};
function route() {
  const [asked, argument = ""] = location.hash.slice(1).split("/");
  const name = Object.hasOwn(VIEWS, asked) ? asked : "plant";
  links.forEach((link) => (link.ariaCurrent = link.hash === `#${name}` ? "page" : null));
  main.replaceWith((main = h("main")));
  update = VIEWS[name](main, decodeURIComponent(argument));
  refused.hidden = true;
  refresh();
}

let [wanted, wake] = [false, () => {}];
signals.addEventListener("refresh", () => {
  wanted = true;
  wake();
});
addEventListener("hashchange", route);
route();

for (;;) {
  wanted = false;
  try {
    const clock = await get("/clock");
    showClock(clock);
    await update(clock);
    lost.hidden = login.hidden = true;
  } catch (error) {
    login.hidden = !(error instanceof Refusal && error.status === 401);
    lost.hidden = !login.hidden;
    lost.textContent =
      error instanceof Refusal
        ? error.message
        : "The simulator does not answer. What you see is old; the page keeps trying.";
  }
  main.classList.toggle("stale", !lost.hidden || !login.hidden);
  if (!wanted) {
    await new Promise((resolve) => {
      wake = () => resolve(null);
      setTimeout(wake, document.hidden ? 10 * PAUSE : PAUSE);
    });
  }
}
