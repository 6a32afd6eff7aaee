// What every part of the page shares: its data, colours, the highlighted follower and the time.
const DATA = JSON.parse(document.getElementById("data").textContent);
const PALETTE = ["#1f6fd0", "#e3730a", "#159467", "#c93a76", "#7a55c7", "#9a7400", "#1497b0",
                 "#d23b2e", "#5f8a12", "#7c5a46"];
const INK = "#1c2430", SOFT = "#5b6675", GRID = "#e7ebf0", CROWD = "#3f78bd", ALERT = "#c62828";
const crowded = DATA.names.length > PALETTE.length;
const state = { selected: null, time: null };
const listeners = [];

function update(change) {
  Object.assign(state, change);
  for (const listener of listeners) listener(change);
}

function toggle(owner) {
  update({ selected: owner === state.selected ? null : owner });
}

// More followers than colours all share one, and only the highlighted one stands out.
function colourOf(owner) {
  if (!crowded) return PALETTE[owner];
  return owner === state.selected ? PALETTE[1] : CROWD;
}

function opacityOf(owners) {
  if (!owners.length || owners.includes(state.selected)) return 1;
  if (state.selected !== null) return crowded ? 0.1 : 0.18;
  return crowded ? 0.4 : 1;
}

function unpack(text) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

function format(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-3 && size < 1e6);
  return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

// The next of 1, 2, 5, 10, 20... at or above the value.
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((factor) => factor * decade >= value) ?? 10);
}

// A cleared context that draws in CSS pixels, at the screen's resolution.
function surface(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

function label(pen, text, x, y, colour, align = "left") {
  pen.save();
  Object.assign(pen, { textAlign: align, fillStyle: colour, strokeStyle: "#fffd", lineWidth: 3 });
  pen.setLineDash([]);
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
  pen.restore();
}

function segment(pen, colour, x0, y0, x1, y1) {
  pen.strokeStyle = colour;
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
}

function swatch(colour) {
  const dot = document.createElement("span");
  dot.className = "swatch";
  dot.style.background = colour;
  return dot;
}

for (const button of document.querySelectorAll("[data-owner]")) {
  const owner = Number(button.dataset.owner), dot = swatch(colourOf(owner));
  button.prepend(dot);
  button.onclick = () => toggle(owner);
  listeners.push((change) => {
    if (!("selected" in change)) return;
    button.setAttribute("aria-pressed", state.selected === owner);
    dot.style.background = colourOf(owner);
  });
}

for (const head of document.querySelectorAll("th")) {
  head.onclick = () => {
    const sign = head.getAttribute("aria-sort") === "descending" ? 1 : -1;
    for (const other of head.parentNode.children) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = head.closest("table").tBodies[0];
    const text = (row) => row.cells[head.cellIndex].textContent;
    const value = (row) => (isNaN(parseFloat(text(row))) ? -Infinity : parseFloat(text(row)));
    const order = (a, b) =>
      value(a) - value(b) || text(a).localeCompare(text(b), "en", { numeric: true });
    body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
  };
}
