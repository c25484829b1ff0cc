// Joins the parts: every change goes into the state, then into the address, then to the server.

import * as address from "./address.js";
import { buildControls } from "./controls.js";
import * as display from "./display.js";
import { $, download, say, short } from "./dom.js";
import * as figure from "./figure.js";
import { Runner } from "./runner.js";
import * as server from "./server.js";
import { OWN, buildCatalogue, tell } from "./texts.js";
import { HELP, addStart, asks, buildChoices, buildTabs, settings } from "./views.js";

const WATCH = 700; // ms between looks at the user's file
const runner = new Runner();
let [catalogue, stamp, refreshControls] = [null, null, () => {}];
let described = false; // whether the controls are those of the present options and file

const page = {
  state: address.blank(),
  about: null,
  computed: {},
  set(key, value) {
    page.state.values[key] = value;
    update();
  },
  change(changes) {
    Object.assign(page.state, changes);
    setTimeout(() => page.about && buildChoices(page)); // once the focus has moved on
    update();
  },
  adjust(changes) {
    const { views, view } = page.state;
    views[view] = { ...views[view], ...changes };
    page.change({});
  },
  turnTo(view) {
    page.state.view = view;
    layOut();
  },
  setOption(name, text) {
    const options = { ...page.state.options, [name]: text };
    if (!text) delete options[name];
    describe({ ...page.state, options, pin: null });
  },
  reset() {
    describe({ ...opening(page.state.model), view: page.state.view, pin: page.state.pin });
  },
};

function opening(name) {
  const [state, entry] = [address.blank(name), catalogue.models.find((each) => each.name === name)];
  Object.assign(state.values, entry?.values);
  Object.assign(state.options, entry?.options);
  return state;
}

function fail(error) {
  say($("error"), error.message);
  $("figure").classList.add("stale");
  display.offer(false);
}

function update() {
  if (!described) return describe(page.state);
  const { state } = page;
  address.store(state);
  refreshControls();
  showPin();
  const [present, pinned, context] = [asks(page, state), state.pin ? asks(page, state.pin) : [], display.context(page)];
  return runner.run({
    kind: JSON.stringify([state.model, state.options, state.view, stamp]),
    async work(signal) {
      const replies = [];
      const leftOut = (error) => ({ panels: [], refusal: `The pinned run is left out. ${error.message}` });
      for (const ask of present) replies.push(await server.view(ask, signal));
      for (const ask of pinned) replies.push(await server.view(ask, signal).catch(leftOut));
      return replies;
    },
    async done(replies) {
      page.computed = replies[present.length - 1].computed;
      say($("error"), "");
      refreshControls();
      await display.show(replies.slice(0, present.length), replies.slice(present.length), context);
    },
    failed: fail,
  });
}

function showPin() {
  const { pin, values, seed } = page.state;
  $("pin").textContent = pin ? "Unpin" : "Pin this run";
  $("pin").setAttribute("aria-pressed", !!pin);
  if (!pin) return say($("pinned"), "");
  const usual = (key) => page.about.controls.flatMap((each) => each.settings).find((each) => each.key === key)?.value;
  const keys = Object.keys({ ...values, ...pin.values }).filter((key) => values[key] !== pin.values[key]);
  const parts = keys.map((key) => `${key} = ${short(pin.values[key] ?? usual(key)) || "default"}`);
  if (pin.seed !== seed) parts.push(`seed ${pin.seed}`);
  return say($("pinned"), parts.length ? `The pinned run, dotted or labelled, has ${parts.join(", ")}.` : "Pinned. Now move a slider to compare.");
}

function layOut() {
  display.clear();
  say($("error"), "");
  buildTabs(page);
  buildChoices(page);
  $("help").textContent = HELP[page.state.view];
  update();
}

/** Keep the values that the model has an input for, as numbers unless they are choices. */
function fitted(values, about) {
  const kept = Object.create(null);
  for (const { settings: inputs, choices } of about.controls) {
    for (const { key } of inputs.filter((each) => Object.hasOwn(values, each.key))) {
      kept[key] = choices.length || Number.isNaN(Number(values[key])) ? values[key] : Number(values[key]);
    }
  }
  return kept;
}

function describe(state) {
  [page.state, described] = [state, false];
  runner.run({
    kind: Symbol("description"),
    work: async (signal) => (await server.post("model", { model: state.model, options: state.options }, signal)).json(),
    done(about) {
      const [views, values] = [Object.keys(about.views), fitted(state.values, about)];
      const lost = Object.keys(state.values).filter((key) => !(key in values));
      say($("trouble"), lost.length ? `This model has no ${lost.join(", ")}, so that setting was dropped.` : "");
      if (!views.length) throw new Error("This model has nothing that the explorer can draw.");
      const pin = state.pin && { ...state.pin, values: fitted(state.pin.values, about) };
      Object.assign(page, { about, computed: {}, state: { ...state, values, pin, view: views.includes(state.view) ? state.view : views[0] } });
      described = true;
      tell(about);
      refreshControls = buildControls(page);
      $("model").classList.remove("empty");
      layOut();
    },
    failed: fail,
  });
}

function open() {
  const given = address.read(location.hash);
  const state = given.model && !given.view && location.hash.split("&").length === 1 ? opening(given.model) : given;
  runner.cancel();
  display.clear();
  Object.assign(page, { state, about: null });
  for (const id of ["trouble", "error", "pinned"]) say($(id), "");
  for (const id of ["controls", "tabs", "choices", "story", "question", "help"]) $(id).replaceChildren();
  [$("catalogue").hidden, $("model").hidden, $("models").value] = [!!state.model, !state.model, state.model];
  $("model").classList.add("empty");
  $("title").textContent = state.model === OWN ? catalogue.file : state.model;
  document.title = "ecotone";
  scrollTo(0, 0);
  if (!state.model) return;
  if (document.activeElement !== $("models")) $("title").focus();
  describe(state);
}

async function watch() {
  const now = await server.get("stamp").then((reply) => reply.stamp, () => stamp);
  const changed = stamp !== null && now !== stamp;
  stamp = now;
  if (changed) server.forget();
  if (changed && page.state.model === OWN) describe(page.state);
  setTimeout(watch, WATCH);
}

const fileName = () => `${page.about.name}-${page.state.view}`.replace(/[^\p{L}\p{N}_-]+/gu, "_");

$("pin").onclick = () => page.change({ pin: page.state.pin ? null : { values: { ...page.state.values }, seed: page.state.seed } });
$("cancel").onclick = () => {
  runner.cancel();
  display.offer(false);
  $("stopped").hidden = false;
  $("again").focus();
};
$("again").onclick = update;
$("csv").onclick = () => {
  const [ask, name] = [asks(page, page.state)[0], `${fileName()}.csv`];
  const work = async (signal) => (await server.post("table", ask, signal)).blob();
  runner.run({ kind: `table ${name}`, work, done: (blob) => [download(blob, name), update()], failed: fail });
};
for (const format of ["png", "svg"]) $(format).onclick = () => figure.save(format, fileName());
$("code").onclick = () => $("repeat").showModal();
$("close").onclick = () => $("repeat").close();
for (const button of document.querySelectorAll("[data-copy]")) {
  const [text, label] = [$(button.dataset.copy), button.textContent];
  button.onclick = async () => {
    getSelection().selectAllChildren(text);
    button.textContent = await navigator.clipboard.writeText(text.textContent).then(() => "Copied", () => "Press Ctrl+C");
    setTimeout(() => (button.textContent = label), 1500);
  };
}
addEventListener("keydown", (event) => event.key === "Escape" && !$("working").hidden && $("cancel").click());
figure.onClick((action, x, y) => (action === "start" ? addStart(page, [x, y]) : page.set(settings(page).vary, x)));

try {
  catalogue = await server.get("catalogue");
  buildCatalogue(catalogue);
  if (catalogue.file) await watch();
  addEventListener("hashchange", open);
  open();
} catch (error) {
  say($("trouble"), error.message);
}
