// Where the map is on the Earth: degrees on its frame and under the cursor, and the locator.

/** The lattice of degrees starts one side of the sheet before the first view, and is three sides wide. */
const SHEET_SIDE = 100000;
const TICK_STEPS = [30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001];

/** The longitude and latitude of a point of the sheet, or null where they are not known. */
function degreesAt(atlas, point) {
  const side = Math.sqrt(atlas.degrees.length);
  const [column, row] = point.map(units => ((units / SHEET_SIDE + 1) / 3) * (side - 1));
  if (!(column >= 0 && row >= 0 && column < side - 1 && row < side - 1)) {
    return null;
  }
  const first = Math.floor(row) * side + Math.floor(column);
  const mix = (from, to, share) => from + (to - from) * share;
  const along = (index, axis) => mix(atlas.degrees[index][axis], atlas.degrees[index + 1][axis], column % 1);
  return [0, 1].map(axis => mix(along(first, axis), along(first + side, axis), row % 1));
}

/** `axis` is 0 for a longitude and 1 for a latitude. */
function formatAngle(degrees, axis, decimals) {
  const angle = ((((degrees + 180) % 360) + 360) % 360) - 180;
  return `${Math.abs(angle).toFixed(decimals)}°${(angle < 0 ? "WS" : "EN")[axis]}`;
}

function formatPlace([lon, lat], decimals = 4) {
  return `${formatAngle(lat, 1, decimals)} ${formatAngle(lon, 0, decimals)}`;
}

function openStreetMapLink([lon, lat], zoom, text) {
  const href = `https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}#map=${zoom}/${lat}/${lon}`;
  return element("a", { href, target: "_blank", rel: "noopener noreferrer" }, text);
}

/** Marks round longitudes along the top of the map, and round latitudes down its left. */
function drawFrame(pen, view, atlas) {
  pen.font = "11px system-ui, sans-serif";
  for (const axis of [0, 1]) {
    const length = axis === 0 ? view.width : view.height;
    const angleAt = pixel => degreesAt(atlas, view.toMap(axis === 0 ? [pixel, 0] : [0, pixel]))?.[axis] ?? NaN;
    const per100Pixels = Math.abs(angleAt(length / 2 + 50) - angleAt(length / 2 - 50));
    const step = TICK_STEPS.findLast(step => step >= per100Pixels);
    for (let pixel = 30; step && pixel < length - 60; pixel += 1) {
      const [here, next] = [pixel, pixel + 1].map(at => Math.floor(angleAt(at) / step));
      if (Math.abs(next - here) === 1) {
        const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
        drawTick(pen, axis, pixel, formatAngle(Math.max(here, next) * step, axis, decimals));
      }
    }
  }
}

function drawTick(pen, axis, pixel, text) {
  const [x, y] = axis === 0 ? [pixel, 14] : [9, pixel];
  pen.textAlign = axis === 0 ? "center" : "left";
  pen.textBaseline = "middle";
  pen.strokeStyle = "#fff";
  pen.lineWidth = 3;
  pen.lineJoin = "round";
  pen.strokeText(text, x, y);
  pen.fillStyle = INK;
  pen.fillText(text, x, y);
  pen.fillRect(...(axis === 0 ? [pixel, 0, 1, 6] : [0, pixel, 6, 1]));
}

/** A small map of the whole, with a frame round the part that is in view. */
function drawLocator(canvas, map) {
  const { ground, view } = map;
  canvas.hidden = view.isHome;
  const scale = 240 / Math.max(...ground.size);
  [canvas.width, canvas.height] = ground.size.map(side => Math.max(side * scale, 40));
  canvas.style.width = `${canvas.width / 2}px`;
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  map.drawRelief(pen);
  pen.lineWidth = 2 / scale;
  pen.strokeStyle = STREAM;
  for (const path of map.streams.slice(-2)) {
    pen.stroke(path);
  }
  pen.strokeStyle = INK;
  pen.stroke(map.territory);
  pen.strokeStyle = "#d55e00";
  pen.lineWidth = 4 / scale;
  pen.strokeRect(...view.toMap([0, 0]), view.width / view.scale, view.height / view.scale);
}
