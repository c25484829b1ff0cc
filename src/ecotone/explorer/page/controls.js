// The sliders, choices and options of a model.

import { $, el, menu, numberBox, short } from "./dom.js";

const STEPS = 200;
let count = 0;

/** The values that a slider stops at: round steps, or even ratios if its ends lie far apart. */
function stops({ low, high }, value, integer) {
  if (typeof value === "number") [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > 0 && high >= 100 * low && !integer) {
    return Array.from({ length: STEPS + 1 }, (_, k) => +(low * (high / low) ** (k / STEPS)).toPrecision(3)).with(0, low).with(-1, high);
  }
  const decade = 10 ** Math.floor(Math.log10((high - low) / STEPS || 1));
  const round = [1, 2, 5, 10].map((each) => each * decade).find((each) => (high - low) / each <= STEPS * 1.001);
  const step = integer ? Math.max(1, round) : round;
  const first = Math.ceil(low / step - 1e-9);
  const inner = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => +((first + k) * step).toPrecision(12));
  return [...new Set([low, ...inner.filter((each) => each > low && each < high), high])];
}

function slider(spec, id, current, choose) {
  let values = [];
  const box = numberBox("", choose, { id, "aria-describedby": `${id}-doc` });
  const range = el("input", { type: "range", min: 0, step: 1, "aria-label": `${spec.name} slider`, "aria-describedby": `${id}-doc` });
  range.oninput = () => choose(values[range.value]);
  let shownFor = null;
  const show = (setting) => {
    const value = current(setting);
    if (shownFor !== setting || value < values[0] || value > values.at(-1)) values = stops(setting, value, spec.integer);
    shownFor = setting;
    range.max = values.length - 1;
    const gaps = values.map((each) => Math.abs(each - (value ?? setting.high)));
    range.value = gaps.indexOf(Math.min(...gaps));
    box.value = short(value);
    box.placeholder = spec.axis ? "varies" : "infinite";
    box.setAttribute("aria-invalid", false);
    range.setAttribute("aria-valuetext", `${short(value) || box.placeholder} ${spec.unit}`);
  };
  return { parts: [box, range], show };
}

function choice(spec, id, current, choose) {
  const select = menu(spec.choices, "", choose, { id, "aria-describedby": `${id}-doc` });
  return { parts: [select], show: (setting) => (select.value = current(setting)) };
}

/** One input. If it has a value for each of several elements, a menu says which of them the slider moves. */
function control(spec, page) {
  const [id, all] = [`control-${count++}`, spec.settings[0]];
  let setting = spec.settings.find((each) => each.value !== null) ?? all;
  const current = (each) => page.state.values[each.key] ?? page.state.values[all.key] ?? page.computed[each.key] ?? each.value;
  const choose = (value) => {
    if (setting === all) spec.settings.slice(1).forEach((each) => delete page.state.values[each.key]);
    page.set(setting.key, value);
  };
  const { parts, show } = (spec.choices.length ? choice : slider)(spec, id, current, choose);
  const elements = spec.settings.map((each, k) => [k, k ? `${spec.axis}: ${each.label}` : `every ${spec.axis}`]);
  const pick = (k) => show((setting = spec.settings[k]));
  const element = el(
    "div",
    { className: "control", "data-name": spec.name },
    el("label", { htmlFor: id }, spec.name, spec.unit && el("span", {}, `(${spec.unit})`)),
    parts,
    elements.length > 1 && menu(elements, spec.settings.indexOf(setting), pick, { className: "element", "aria-label": `Which ${spec.axis} ${spec.name} is set for` }),
    el("small", { id: `${id}-doc`, title: spec.origin && `The default is ${spec.origin}.` }, spec.doc),
  );
  let last;
  const refresh = () => {
    const now = [current(setting), spec.settings.some((each) => each.key in page.state.values)];
    if (String(now) === last) return;
    last = String(now);
    show(setting);
    element.classList.toggle("changed", now[1]);
  };
  return { spec, element, refresh };
}

function option([name, meaning], page) {
  const id = `control-${count++}`;
  const box = el("input", { id, type: "text", value: page.state.options[name] ?? "", placeholder: "default", "aria-describedby": `${id}-doc` });
  box.onchange = () => page.setOption(name, box.value.trim());
  const className = `control${box.value && " changed"}`;
  return el("div", { className, "data-option": name }, el("label", { htmlFor: id }, name), box, el("small", { id: `${id}-doc` }, meaning));
}

function group(title, elements, opened) {
  const find = el("input", { type: "search", placeholder: "Find", "aria-label": `Find among the ${title.toLowerCase()}` });
  find.oninput = () => elements.forEach((each) => (each.hidden = !each.textContent.toLowerCase().includes(find.value.toLowerCase())));
  const open = opened.has(title);
  return elements.length > 0 && el("details", { open }, el("summary", {}, title), elements.length > 12 && find, elements);
}

/** Fill the side panel. Return a function that brings it up to date with the state. */
export function buildControls(page) {
  const opened = new Set([...$("controls").querySelectorAll("details[open] summary")].map((each) => each.textContent));
  const focused = document.activeElement.closest("[data-option]")?.dataset.option;
  const controls = page.about.controls.map((spec) => control(spec, page));
  const some = (test) => controls.filter(({ spec }) => test(spec)).map((each) => each.element);
  const parts = [
    el("div", { className: "bar" }, el("h2", {}, "Parameters"), el("button", { type: "button", id: "reset", onclick: page.reset }, "Reset")),
    ...some((spec) => spec.first),
    group("Other parameters", some((spec) => !spec.first && !spec.start), opened),
    group("Starting values", some((spec) => !spec.first && spec.start), opened),
    group("Structure of the model", Object.entries(page.about.options).map((each) => option(each, page)), opened),
  ];
  $("controls").replaceChildren(...parts.filter(Boolean));
  if (focused) $("controls").querySelector(`[data-option="${CSS.escape(focused)}"] input`)?.focus();
  return () => controls.forEach((each) => each.refresh());
}
