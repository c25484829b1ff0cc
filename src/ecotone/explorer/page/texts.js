// The parts of the page that are only read: the catalogue, and what a model says of itself.

import { $, el } from "./dom.js";

export const OWN = "file";

function themes({ models, file }) {
  const own = file ? [{ name: OWN, label: file, theme: "your model", question: "Edit the file, and the page follows." }] : [];
  const grouped = new Map();
  for (const model of [...own, ...models]) grouped.set(model.theme, [...(grouped.get(model.theme) ?? []), model]);
  return [...grouped];
}

export function buildCatalogue(catalogue) {
  const card = ({ name, label, question }) => el("a", { className: "card", href: `#model=${name}` }, el("strong", {}, label ?? name), question);
  const section = ([theme, models]) => el("section", { className: models.length > 1 ? "" : "single" }, el("h2", {}, theme), el("div", {}, models.map(card)));
  const group = ([theme, models]) => el("optgroup", { label: theme }, models.map(({ name, label }) => new Option(label ?? name, name)));
  $("themes").replaceChildren(...themes(catalogue).map(section));
  $("models").replaceChildren(new Option("All models", ""), ...themes(catalogue).map(group));
  $("models").onchange = () => (location.hash = $("models").value && `model=${$("models").value}`);
}

export function tell(about) {
  $("title").textContent = about.title || about.name;
  $("question").textContent = about.question;
  document.title = `${about.title || about.name} · ecotone`;
  const parts = [
    about.doc && el("p", {}, about.doc),
    about.equations.length > 0 && el("pre", { tabIndex: 0, "aria-label": "Equations" }, about.equations.join("\n")),
    about.source && el("p", {}, el("strong", {}, "Source: "), about.source),
    ...about.cautions.map((text) => el("p", {}, el("strong", {}, "Note: "), text)),
  ];
  $("story").replaceChildren(...parts.filter(Boolean));
}
