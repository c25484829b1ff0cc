// The state of the page, which lives in its address: #model=lake&view=tipping&set.F=0.4
// A setting of one view is named after it, as in series.show=P or tipping.span=0,1.

const table = () => Object.create(null);
const numbers = (text) => text.split(",").map(Number);
const VIEW_SETTINGS = {
  show: (text) => text.split(","),
  plane: (text) => text.split(","),
  vary: String,
  span: numbers,
  starts: (text) => text.split(";").map(numbers),
  log: Boolean,
};

export function blank(model = "") {
  return { model, view: "", values: table(), options: table(), until: undefined, seed: 1, pin: null, views: table() };
}

export function read(hash) {
  const state = blank();
  for (const [key, text] of new URLSearchParams(hash.slice(1))) {
    const [, group, name] = key.match(/^([^.]*)\.?(.*)$/s);
    if (key === "model" || key === "view") state[key] = text;
    else if (key === "until" || key === "seed") state[key] = Number(text);
    else if (group === "set") state.values[name] = text;
    else if (group === "option") state.options[name] = text;
    else if (group === "pin") {
      state.pin ??= { values: table(), seed: 1 };
      if (name) state.pin.values[name] = text;
      else state.pin.seed = Number(text);
    } else if (Object.hasOwn(VIEW_SETTINGS, name) && text) (state.views[group] ??= {})[name] = VIEW_SETTINGS[name](text);
  }
  return state;
}

export function written(state) {
  const named = (group, values) => Object.entries(values).map(([name, value]) => [`${group}.${name}`, value]);
  const pairs = [
    ["model", state.model],
    ["view", state.view],
    ...named("set", state.values),
    ...named("option", state.options),
    ["until", state.until],
    ["seed", state.seed === 1 ? "" : state.seed],
    ...(state.pin ? [["pin", state.pin.seed], ...named("pin", state.pin.values)] : []),
    ...Object.entries(state.views).flatMap(([view, settings]) => named(view, settings)),
  ];
  const text = (value) => (Array.isArray(value?.[0]) ? value.join(";") : value === false ? "" : String(value ?? ""));
  return `#${new URLSearchParams(pairs.map(([key, value]) => [key, text(value)]).filter(([, value]) => value))}`;
}

let timer;

/** Browsers limit how often the address may change, so it follows a moving slider with a short delay. */
export function store(state) {
  const before = location.hash;
  clearTimeout(timer);
  timer = setTimeout(() => location.hash === before && history.replaceState(null, "", written(state)), 120);
}
