// What each view asks the server for, and the choices above its figure.

import { $, el, menu, numberBox, short, typed } from "./dom.js";

const MOST = 12;

export const HELP = {
  series: "Drag across the figure to zoom, and double-click to see it all again.",
  maps: "Drag across a panel to zoom, and double-click to see it all again.",
  network: "Arrows follow the flow: from food to eater, or from supplier to buyer. Play the run, or step through its times.",
  phase: "Click anywhere to start a run there. Runs settle at filled dots and leave hollow ones.",
  tipping: "The orange line is the present value: move its slider, or click the diagram. The run at that value follows it.",
  invasion: "The orange line is the present trait. Where blue lies just above the diagonal, the trait evolves upwards.",
};

export const settingOf = (about, name) => about.controls.find((each) => each.name === name)?.settings[0];

/** The settings of the present view: the user's where they fit the model, and else its defaults. */
export function settings({ state, about }, view = state.view) {
  const [offer, own] = [about.views[view], state.views[view] ?? {}];
  const found = { log: own.log };
  if (offer.quantities) {
    const known = (own.show ?? []).filter((name) => offer.quantities.includes(name));
    found.show = known.length ? known : offer.show;
  }
  if (offer.states) {
    const fits = own.plane?.length === 2 && own.plane.every((name) => offer.states.includes(name));
    found.plane = fits ? own.plane : offer.states.slice(0, 2);
    found.starts = (own.starts ?? []).filter((each) => each.length === found.plane.length);
  }
  if (offer.inputs) {
    const names = about.controls.map((each) => each.name).filter((name) => offer.inputs.includes(name));
    found.vary = names.includes(own.vary) ? own.vary : names[0];
    const { low, high } = settingOf(about, found.vary);
    found.span = own.span?.length === 2 ? own.span : offer.spans?.[found.vary] ?? [low, high];
  }
  return found;
}

/** The requests behind the present view, for the present or the pinned run. */
export function asks(page, { values, seed }) {
  const { model, view, options, until = page.about.until } = page.state;
  const { log, ...own } = settings(page);
  const run = { model, options, values: { ...values }, until, seed };
  if (!own.vary) return [{ ...run, view, ...own }];
  // The diagram covers every value of its input, so a change of that one needs no new diagram.
  const { [own.vary]: varied, ...others } = values;
  const diagram = { model, options, values: others, view, ...own };
  return view === "tipping" && page.about.views.series ? [diagram, { ...run, view: "series", show: own.show }] : [diagram];
}

const labelled = (text, ...inputs) => el("label", {}, text, inputs);
const described = (about, name) => [name, about.quantities[name] ? `${name}: ${about.quantities[name]}` : name];

function shown(page, offer, { show }) {
  const choose = (names) => page.adjust({ show: names });
  const named = (names) => names.map((name) => described(page.about, name));
  if (offer.inputs) return labelled("Show", menu(named(offer.quantities), show[0], (name) => choose([name]), { id: "show" }));
  const chips = show.map((name) => {
    const properties = { type: "button", className: "chip", title: page.about.quantities[name] ?? "", "aria-label": `Hide ${name}` };
    const onclick = () => choose(show.filter((each) => each !== name));
    return el("button", { ...properties, disabled: show.length < 2, onclick }, show.length < 2 ? name : `${name} ×`);
  });
  const rest = offer.quantities.filter((name) => !show.includes(name));
  const more = menu([["", "add…"], ...named(rest)], "", (name) => choose([...show, name]), { id: "show", "aria-label": "Show another quantity", style: "width: 5.6em" });
  return el("span", {}, "Show", chips, rest.length > 0 && show.length < MOST && more);
}

function varied(page, offer, { vary, span }) {
  const inputs = page.about.controls.filter((each) => offer.inputs.includes(each.name));
  const items = inputs.map(({ name, doc }) => [name, doc ? `${name}: ${doc}` : name]);
  const end = (k) => numberBox(span[k], (value) => page.adjust({ vary, span: span.with(k, value) }), { id: `end-${k}` });
  const pick = menu(items, vary, (name) => page.adjust({ vary: name, span: undefined }), { id: "vary" });
  return el("span", {}, labelled(offer.spans ? "Trait" : "Over", pick), labelled("from", end(0)), labelled("to", end(1)));
}

export function addStart(page, point) {
  const { starts, plane } = settings(page);
  page.adjust({ starts: [...starts, point.slice(0, plane.length)].slice(-MOST) });
}

function planar(page, offer, { plane, starts }) {
  const turn = (k, name) => page.adjust({ plane: plane.includes(name) ? plane.toReversed() : plane.with(k, name), starts: [] });
  const axes = ["Across", "Up"].map((text, k) => labelled(text, menu(offer.states, plane[k], (name) => turn(k, name), { id: `axis-${k}` })));
  const boxes = plane.map((name, k) => el("input", { type: "text", id: `start-${k}`, placeholder: name, "aria-label": `Start of ${name}` }));
  const onsubmit = (event) => {
    event.preventDefault();
    const point = boxes.map((box) => typed(box.value));
    boxes.forEach((box, k) => box.setAttribute("aria-invalid", !Number.isFinite(point[k])));
    if (point.every(Number.isFinite)) addStart(page, point);
  };
  const wipe = el("button", { type: "button", id: "wipe", onclick: () => page.adjust({ starts: [] }) }, "Clear runs");
  const form = el("form", { onsubmit }, "Start at", boxes, el("button", { id: "start" }, "Run"), starts.length > 0 && wipe);
  return [plane.length > 1 && el("span", {}, axes), form];
}

function running({ state, about, change }) {
  const until = state.until ?? about.until;
  const length = labelled("Until", numberBox(until, (value) => change({ until: value }), { id: "until" }), about.time_unit);
  const full = el("button", { type: "button", id: "full", title: "The model's own length of a run", onclick: () => change({ until: about.own_until }) }, `Run to ${short(about.own_until)}`);
  const dice = el("button", { type: "button", id: "dice", title: `Seed ${state.seed}`, onclick: () => change({ seed: state.seed + 1 }) }, "New random run");
  return el("span", {}, length, until < about.own_until && full, about.random && dice);
}

export function buildChoices(page) {
  const { view } = page.state;
  const [offer, own, focused] = [page.about.views[view], settings(page), $("choices").contains(document.activeElement) && document.activeElement];
  const log = el("input", { type: "checkbox", id: "log", checked: !!own.log, onchange: () => page.adjust({ log: log.checked }) });
  const parts = [
    offer.quantities && shown(page, offer, own),
    offer.inputs && varied(page, offer, own),
    offer.states && planar(page, offer, own),
    !offer.spans && running(page),
    (view === "series" || view === "tipping") && el("label", {}, log, "Log scale"),
  ];
  $("choices").replaceChildren(...parts.flat().filter(Boolean));
  if (focused) ($(focused.id) ?? $("choices").querySelector("select, input"))?.focus();
}

export function buildTabs(page) {
  const names = Object.keys(page.about.views);
  const had = $("tabs").contains(document.activeElement);
  const tab = (name, k) => {
    const on = name === page.state.view;
    const onkeydown = (event) => {
      const next = { ArrowRight: k + 1, ArrowLeft: k - 1, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      page.turnTo(names.at(next % names.length));
    };
    const aria = { role: "tab", "aria-selected": on, "aria-controls": "view", tabIndex: on ? 0 : -1 };
    return el("button", { type: "button", id: `tab-${name}`, ...aria, onclick: () => page.turnTo(name), onkeydown }, page.about.views[name].label);
  };
  $("tabs").replaceChildren(...names.map(tab));
  $("view").setAttribute("aria-labelledby", `tab-${page.state.view}`);
  if (had) $(`tab-${page.state.view}`).focus();
}
