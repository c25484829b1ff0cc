// Shows the replies of a view: the figure, its frames, and the words around it.

import { $, el, say, short } from "./dom.js";
import * as figure from "./figure.js";
import { settingOf, settings } from "./views.js";

const FRAME_TIME = 130;

let shown = null;
let playing = null;

function redraw() {
  if (!shown) return undefined;
  const frame = +$("moment").value;
  $("clock").textContent = shown.times.length ? `t = ${short(shown.times[frame], 5)} ${shown.unit}` : "";
  $("moment").setAttribute("aria-valuetext", $("clock").textContent);
  return figure.draw(shown.panels, { ...shown, frame });
}

function pause() {
  clearTimeout(playing);
  playing = null;
  $("play").textContent = "Play";
}

function play() {
  const slider = $("moment");
  const step = (frame) => {
    slider.value = frame;
    redraw();
    if (frame >= +slider.max) pause();
    else playing = setTimeout(() => step(+slider.value + 1), Math.min(FRAME_TIME, 6000 / slider.max));
  };
  $("play").textContent = "Pause";
  step(slider.value === slider.max ? 0 : +slider.value + 1);
}

/** What a figure depends on besides the replies, as it is when they are asked for. */
export function context(page) {
  const [{ state, about }, own] = [page, settings(page)];
  const runs = own.vary ? [state, state.pin].filter(Boolean) : [];
  const marks = runs.map(({ values }) => values[own.vary] ?? page.computed[own.vary] ?? settingOf(about, own.vary).value);
  const revision = JSON.stringify([state.model, state.view, state.options, state.until, { ...own, starts: 0 }]);
  return { marks: marks.filter((each) => each !== null), log: own.log, revision, unit: about.time_unit, label: about.views[state.view].label };
}

export async function show(replies, pinned, given) {
  const panels = replies.flatMap((reply, k) => (pinned[k] && pinned[k] !== reply ? figure.compared(reply.panels, pinned[k].panels) : reply.panels));
  const [{ times }, slider] = [replies[0], $("moment")];
  const atEnd = !shown || slider.value === slider.max;
  shown = { ...given, panels, times };
  slider.max = Math.max(0, times.length - 1);
  if (atEnd) slider.value = slider.max;
  $("player").hidden = !times.length;
  const all = (part) => [...new Set(replies.flatMap((reply) => reply[part]))];
  say($("findings"), all("findings").join(" "));
  const refusals = new Set(pinned.flatMap((reply) => reply.refusal ?? []));
  $("notes").replaceChildren(...[...refusals, ...all("notes")].map((text) => el("li", {}, text)));
  $("command").textContent = all("command").join("\n");
  $("python").textContent = all("python").join("\n\n");
  $("figure").setAttribute("aria-label", `${given.label}. ${$("findings").textContent} The button "Data as CSV" gives its numbers.`);
  await redraw();
  $("figure").classList.remove("stale");
  offer(true);
  $("figure").dispatchEvent(new Event("drawn"));
}

/** Allow downloads only of a figure that matches the controls. */
export function offer(allowed) {
  for (const id of ["csv", "png", "svg", "code"]) $(id).disabled = !allowed;
}

export function clear() {
  shown = null;
  pause();
  figure.clear();
  offer(false);
  $("player").hidden = true;
  $("findings").textContent = "";
  $("notes").replaceChildren();
}

$("moment").oninput = redraw;
$("play").onclick = () => (playing ? pause() : play());
let width = 0;
new ResizeObserver(([{ contentRect }]) => {
  if (contentRect.width && contentRect.width !== width) requestAnimationFrame(redraw);
  width = contentRect.width;
}).observe($("frame"));
