// Lays the server's panels out as one plotly.js figure.

import { $ } from "./dom.js";

const [INK, SOFT, GRID, MARK] = ["#1d2b32", "#56666e", "#edf0f1", "#D55E00"];
const FONT = { family: 'system-ui, "Segoe UI", Roboto, sans-serif', size: 12, color: SOFT };
const LINES = { gridcolor: GRID, linecolor: "#b9c4c7", showline: true, zeroline: false };
// With labels that neither turn nor hide, plotly.js need not measure them at each redraw.
const TICKS = { ticks: "", tickangle: 0, ticklabeloverflow: "allow", exponentformat: "power", minexponent: 4 };
const [LEFT, RIGHT, BELOW, TITLE, ROW, BAR] = [58, 18, 50, 22, 17, 66]; // pixels around a panel
const NARROW = 620;
const GAP = "\u00a0".repeat(4);
const CONFIG = { displayModeBar: false, showTips: false, showAxisDragHandles: false, doubleClick: "reset" };

let drawn = [];

const hasBar = (panel) => panel.traces.some((each) => (each.type === "heatmap" && each.showscale !== false) || (each.frames?.[0] ?? each).marker?.showscale);

/** Add a pinned run: its lines in each panel, or beside a panel that cannot hold two. */
export function compared(panels, pinned) {
  return panels.flatMap((panel, k) => {
    const other = pinned[k];
    if (other?.title !== panel.title) return [panel];
    if (panel.apart) return [panel, { ...other, title: `Pinned: ${other.title}`, pinned: true }];
    const ghosts = other.traces.filter((each) => each.pin).map((each) => ({
      ...each, name: `pinned ${each.name}`, showlegend: false, opacity: 0.7, line: { ...each.line, dash: "dot", width: 1.8 },
    }));
    const [under, over] = [true, false].map((wanted) => panel.traces.filter((each) => !!each.under === wanted));
    return [{ ...panel, traces: [...under, ...ghosts, ...over] }];
  });
}

const ruler = new OffscreenCanvas(1, 1).getContext("2d");

function textWidth(text, font = "12px") {
  ruler.font = `${font} ${FONT.family}`;
  return ruler.measureText(text).width;
}

function cut(text, pixels, font) {
  const share = pixels / textWidth(text, font);
  return share >= 1 ? text : `${text.slice(0, Math.max(1, share * text.length - 2)).replace(/&\w*$/, "")}…`;
}

function keyOf({ mode, line, marker }) {
  if (mode === "lines") return [line.dash === "solid" ? "▬" : "‒ ‒", line.color];
  return marker.color === "white" ? ["○", marker.line.color] : [marker.symbol === "square" ? "■" : "●", marker.color];
}

/** Return a panel's legend as rows of text. That of plotly.js cannot be kept within one panel. */
function legend(panel, width) {
  const rows = [];
  let used = Infinity;
  for (const trace of panel.traces.filter((each) => each.showlegend)) {
    const [[sign, colour], name] = [keyOf(trace), cut(trace.name, width - 30)];
    const length = textWidth(`${sign} ${name}${GAP}`);
    if (used + length > width) {
      rows.push("");
      used = 0;
    }
    rows[rows.length - 1] += `<span style="color:${colour}">${sign}</span> ${name}${GAP}`;
    used += length;
  }
  return rows;
}

/** Put two panels in a row if they are maps, a pinned pair or many, and the window is wide. */
function rowsOf(panels, width) {
  const paired = panels.length > 3 || panels.some((each) => each.shape === "square" || each.pinned);
  const columns = paired && width >= NARROW ? 2 : 1;
  return Array.from({ length: Math.ceil(panels.length / columns) }, (_, k) => panels.slice(k * columns, (k + 1) * columns));
}

/** Give each panel its box in pixels. The rows share the window's height, down to a least height each. */
function arranged(panels, width) {
  const [rows, boxes] = [rowsOf(panels, width), []];
  const room = Math.max(300, Math.min(width < NARROW ? 320 : 640, innerHeight - 340));
  const weight = (row) => (row.some((each) => each.shape) ? 2 : 1);
  const weights = rows.reduce((sum, row) => sum + weight(row), 0);
  let top = 8;
  for (const row of rows) {
    const cell = width / row.length;
    const across = (panel) => cell - LEFT - RIGHT - BAR * hasBar(panel);
    const above = Math.max(...row.map((each) => TITLE * !!each.title + ROW * legend(each, cell - LEFT).length)) + 6;
    const share = Math.max(115 * weight(row), (room * weight(row)) / weights - above - BELOW);
    const height = Math.max(...row.map((each) => (each.shape === "square" ? Math.min(across(each), Math.max(share, 280)) : share)));
    row.forEach((panel, k) => {
      const square = panel.shape === "square" && Math.min(across(panel), height);
      const [start, wide] = [k * cell + LEFT, square || across(panel)];
      const left = start + (row.length === 1 && panels.length === 1 ? (across(panel) - wide) / 2 : 0);
      boxes.push({ left, top: top + above, width: wide, height: square || height, above, start, room: cell - LEFT });
    });
    top += above + height + BELOW;
  }
  return { boxes, height: top };
}

const upright = (x, id, line) => ({ type: "line", xref: `x${id}`, yref: `y${id} domain`, x0: x, x1: x, y0: 0, y1: 1, line });

/** `marks` are the present and the pinned value of the input that goes across, and `frame` indexes `times`. */
export function draw(panels, { frame, times, marks, log, revision }) {
  const width = $("frame").clientWidth;
  const { boxes, height } = arranged(panels, width);
  const data = [];
  const layout = { width, height, margin: { l: 0, r: 0, t: 0, b: 0, autoexpand: false }, font: FONT, annotations: [], shapes: [], hovermode: "closest", uirevision: revision, showlegend: false };
  layout.dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  panels.forEach((panel, k) => {
    const [id, box] = [k ? k + 1 : "", boxes[k]];
    const [x0, x1, y1, y0] = [box.left / width, (box.left + box.width) / width, 1 - box.top / height, 1 - (box.top + box.height) / height];
    const axis = (own, more, length) => ({ ...LINES, ...TICKS, ...own, ...more, title: { text: cut(own.title.text, length + 50), standoff: 8, font: { size: 12 } } });
    const scale = log && panel.scalable ? { type: "log", range: undefined } : {};
    layout[`xaxis${id}`] = axis(panel.x, { domain: [x0, x1], anchor: `y${id}` }, box.width);
    layout[`yaxis${id}`] = axis(panel.y, { domain: [y0, y1], anchor: `x${id}`, ...scale }, box.height);
    const write = (text, down, font) => {
      const place = { xref: "paper", yref: "paper", x: box.start / width, y: y1 + (box.above - down) / height };
      layout.annotations.push({ ...place, text, font, showarrow: false, xanchor: "left", yanchor: "top", align: "left" });
    };
    if (panel.title) write(cut(panel.title, box.room - 8, "600 13px"), 0, { size: 13, color: INK, weight: 600 });
    legend(panel, box.room).forEach((row, line) => write(row, TITLE * !!panel.title + ROW * line, { color: INK }));
    if (panel.clock && times.length) layout.shapes.push(upright(times[frame], id, { color: MARK, width: 1 }));
    if (panel.click === "value") {
      marks.forEach((x, pinned) => layout.shapes.push(upright(x, id, { color: MARK, width: 2, dash: pinned ? "dot" : "solid" })));
    }
    const colorbar = { x: x1, xanchor: "left", xpad: 8, y: y0, yanchor: "bottom", len: y1 - y0, ypad: 0, thickness: 10, outlinewidth: 0, exponentformat: "power", tickfont: { size: 11 } };
    for (const { frames, pin, under, toScale, ...trace } of panel.traces) {
      const shown = { ...trace, ...frames?.[Math.min(frame, frames.length - 1)], xaxis: `x${id}`, yaxis: `y${id}` };
      if (shown.type === "heatmap") shown.colorbar = colorbar;
      if (shown.marker?.showscale) shown.marker = { ...shown.marker, colorbar: { ...colorbar, ...shown.marker.colorbar } };
      if (toScale) shown.marker = { ...shown.marker, sizeref: 1 / box.width }; // its sizes are shares of the width
      data.push(structuredClone(shown)); // plotly.js writes into what it is given
    }
  });
  drawn = panels.map((panel, k) => ({ panel, box: boxes[k], id: k ? k + 1 : "" }));
  $("figure").classList.toggle("clickable", panels.some((each) => each.click));
  return Plotly.react($("figure"), data, structuredClone(layout), CONFIG);
}

export function clear() {
  drawn = [];
  Plotly.purge($("figure"));
}

/** Call `handler(action, x, y)` for a click, but not a drag, inside a panel that takes clicks. */
export function onClick(handler) {
  let down = null;
  $("figure").addEventListener("pointerdown", (event) => (down = event.button ? null : event), true);
  document.addEventListener("pointerup", (event) => {
    const still = down && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < 5;
    const corner = $("figure").getBoundingClientRect();
    down = null;
    for (const { panel, box, id } of still ? drawn : []) {
      const shares = [(event.clientX - corner.left - box.left) / box.width, 1 - (event.clientY - corner.top - box.top) / box.height];
      if (!panel.click || shares.some((share) => share < 0 || share > 1)) continue;
      const ranges = ["x", "y"].map((side) => $("figure").layout[`${side}axis${id}`].range);
      handler(panel.click, ...ranges.map(([low, high], k) => +(low + shares[k] * (high - low)).toPrecision(4)));
    }
  }, true);
}

export const save = (format, filename) => Plotly.downloadImage($("figure"), { format, filename, scale: format === "png" ? 2 : 1, width: null, height: null });
