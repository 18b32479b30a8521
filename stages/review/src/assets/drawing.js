// Elements, paths and markers that the map, the charts and the table share.

const STREAM = "#3f86c0";
const INK = "#1d2529";

/** The corners of each marker that is a polygon, in radii from its centre. */
const MARKER_CORNERS = {
  diamond: [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]],
  square: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  up: [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  down: [[0, 1.3], [1.2, -0.9], [-1.2, -0.9]],
  star: Array.from({ length: 10 }, (_, corner) => {
    const reach = corner % 2 === 0 ? 1.9 : 0.85;
    return [reach * Math.sin((corner * Math.PI) / 5), -reach * Math.cos((corner * Math.PI) / 5)];
  }),
};

/** Makes an element. A child that is a string becomes text, never markup. */
function element(tag, properties, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties);
  node.append(...children);
  return node;
}

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** A number as text, with four significant digits or else no decimals. Four digits get no comma, as they may be a year. */
function formatNumber(value) {
  if (value === null) {
    return "";
  }
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en", { ...digits, useGrouping: "min2" });
}

/** Text in lower case and without accents. */
function searchable(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

/** Joins polylines into one path, and gives it a `box`. Each polyline is a flat list of steps: dx, dy, dx, dy... */
function toPath(polylines) {
  const path = new Path2D();
  const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const steps of polylines) {
    let x = 0;
    let y = 0;
    for (let index = 0; index < steps.length; index += 2) {
      x += steps[index];
      y += steps[index + 1];
      if (index === 0) {
        path.moveTo(x, y);
      } else {
        path.lineTo(x, y);
      }
      box.left = Math.min(box.left, x);
      box.top = Math.min(box.top, y);
      box.right = Math.max(box.right, x);
      box.bottom = Math.max(box.bottom, y);
    }
  }
  path.box = box;
  return path;
}

function traceMarker(pen, [x, y], marker, radius) {
  pen.beginPath();
  if (marker === "cross") {
    for (const sign of [1, -1]) {
      pen.moveTo(x - radius, y - sign * radius);
      pen.lineTo(x + radius, y + sign * radius);
    }
  } else if (marker in MARKER_CORNERS) {
    for (const [dx, dy] of MARKER_CORNERS[marker]) {
      pen.lineTo(x + dx * radius, y + dy * radius);
    }
    pen.closePath();
  } else {
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
}

/** Draws a marker on a white halo. */
function drawMarker(pen, point, marker, radius, colour) {
  const isOpen = marker === "cross" || marker === "ring";
  traceMarker(pen, point, marker, radius);
  pen.strokeStyle = "#fff";
  pen.lineWidth = radius * (isOpen ? 0.9 : 0.5);
  pen.stroke();
  if (isOpen) {
    pen.strokeStyle = colour;
    pen.lineWidth = radius * 0.45;
    pen.stroke();
  } else {
    pen.fillStyle = colour;
    pen.fill();
  }
}

/** A small picture for the legend. `symbol` is a marker, "line" or "tint". */
function legendKey(symbol, colour) {
  const key = element("canvas", { className: "key", width: 36, height: 32 });
  const pen = key.getContext("2d");
  pen.fillStyle = colour;
  if (symbol === "line") {
    pen.fillRect(2, 14, 32, 4);
  } else if (symbol === "tint") {
    pen.globalAlpha = 0.55;
    pen.fillRect(4, 4, 28, 24);
  } else {
    drawMarker(pen, [18, 16], symbol, 9, colour);
  }
  return key;
}
