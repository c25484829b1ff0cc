// Making elements. Text only ever enters the page as text nodes and attribute values.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name in element) element[name] = value;
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
  element.hidden = !text;
}

export const short = (value, digits = 6) => (typeof value === "number" ? String(+value.toPrecision(digits)) : value ?? "");

/** A menu of [value, label] pairs, or of plain values. */
export function menu(items, value, onChoice, properties = {}) {
  const options = items.map((item) => (Array.isArray(item) ? new Option(item[1], item[0]) : new Option(item, item)));
  const select = el("select", { ...properties, onchange: () => onChoice(select.value) }, options);
  select.value = value;
  return select;
}

/** Read a number as people type it. A comma before three digits could group thousands, so that is refused. */
export function typed(text) {
  const plain = text.trim().replace("\u2212", "-");
  return !plain || /^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain) ? NaN : Number(plain.replace(",", "."));
}

export function numberBox(value, onNumber, properties = {}) {
  const box = el("input", { type: "text", value: short(value), autocomplete: "off", spellcheck: false, ...properties });
  box.onchange = () => {
    const number = typed(box.value);
    const sound = Number.isFinite(number);
    box.setAttribute("aria-invalid", !sound);
    box.setCustomValidity(sound ? "" : "Type a number, such as 1500 or 0.25.");
    if (sound) onNumber(number);
    else box.reportValidity();
  };
  return box;
}

export function download(blob, name) {
  const link = el("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
}
