// Drawing an area. The map only fills in the form's fields, and shows what they hold.
/* global L */
import { shapeLayer } from "./map.js";

function points(text) {
  const pairs = text.matchAll(/(-?\d+(?:\.\d+)?)\s*,\s*(-?\d+(?:\.\d+)?)/g);
  return [...pairs].map(([, lat, lon]) => [Number(lat), Number(lon)]);
}

export function allowDrawing(map, form) {
  const { area, centre, radius, corners } = form.elements;
  const box = map.getContainer();
  const known = JSON.parse(form.dataset.areas); // the shapes of each area that can be picked
  const poles = JSON.parse(form.querySelector("[data-scene]").dataset.scene).poles;
  const drawn = L.layerGroup().addTo(map);

  function shapes() {
    if (area.value === "outline") return [{ rings: [points(corners.value)] }];
    if (area.value === "poles")
      return [...form.querySelectorAll("[name=pole]:checked")].flatMap((tick) => known[`pole:${tick.value}`]);
    if (area.value !== "circle") return known[area.value] ?? [];
    const at = poles.find((pole) => pole.name === centre.value)?.at ?? points(centre.value)[0];
    return at ? [{ centre: at, radius_m: Number(radius.selectedOptions[0].dataset.metres) }] : [];
  }

  function show() {
    drawn.clearLayers();
    for (const shape of shapes()) drawn.addLayer(shapeLayer(shape, "area"));
    if (area.value === "outline")
      for (const at of points(corners.value))
        drawn.addLayer(L.circleMarker(at, { radius: 4, className: "area", interactive: false }));
    box.classList.toggle("drawing", ["circle", "outline", ""].includes(area.value));
  }

  function place(where) {
    if (!box.classList.contains("drawing")) return; // a stray touch must not undo a choice
    const { lat, lng } = where.wrap();
    const point = `${lat.toFixed(5)},${lng.toFixed(5)}`;
    if (area.value === "outline") corners.value = `${corners.value.trim()}\n${point}`.trim();
    else [area.value, centre.value] = ["circle", point];
    show();
  }

  map.doubleClickZoom.disable();
  map.on("click", (event) => place(event.latlng));
  box.addEventListener("keydown", (event) => {
    if (event.target !== box || !["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    place(map.getCenter());
  });
  document.getElementById("undo").addEventListener("click", () => {
    corners.value = points(corners.value).slice(0, -1).join("\n");
    show();
  });
  form.addEventListener("input", show);
  form.addEventListener("click", (event) => {
    const isByPointer = event.pointerType && event.target.name === "area";
    if (isByPointer && ["circle", "outline"].includes(area.value)) box.scrollIntoView({ block: "nearest" });
  });
  addEventListener("pageshow", show); // after Back, the browser refills the fields
  show();
}
