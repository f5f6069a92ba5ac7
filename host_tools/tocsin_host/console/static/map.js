// The map. What it shows comes from the page, as JSON in a data-scene attribute.
/* global L */
const NAMED_POLES = 25; // more names than this would hide the map

function text(words) {
  const node = document.createElement("span"); // Leaflet would read a string as HTML
  node.textContent = words;
  return node;
}

export function shapeLayer(shape, className) {
  const options = { className, interactive: false };
  if (shape.radius_m === undefined) return L.polygon(shape.rings, options);
  return L.circle(shape.centre, { ...options, radius: shape.radius_m });
}

function poleLayer(pole, isNamed) {
  const marker = L.circleMarker(pole.at, { radius: 8, className: `pole ${pole.look}` });
  return marker.bindTooltip(text(pole.name), { permanent: isNamed, direction: "bottom", offset: [0, 4] });
}

// Returns null on a page without a map.
export function openMap() {
  const box = document.querySelector(".map");
  if (!box) return null;
  box.parentElement.hidden = false;
  const map = L.map(box, {
    attributionControl: false,
    scrollWheelZoom: false, // a wheel, or one finger, scrolls the page; two fingers move the map
    dragging: !L.Browser.mobile,
    zoomSnap: 0.25,
    maxZoom: 18,
  });
  map.setView([0, 0], 1);
  L.control.scale({ imperial: false }).addTo(map);
  const layers = L.featureGroup().addTo(map);
  let shown;

  function show() {
    const json = document.querySelector("[data-scene]").dataset.scene;
    if (json === shown) return;
    const scene = JSON.parse(json);
    layers.clearLayers();
    for (const shape of scene.coverage) layers.addLayer(shapeLayer(shape, "coverage"));
    for (const shape of scene.areas) layers.addLayer(shapeLayer(shape, `area ${shape.look}`));
    for (const pole of scene.poles) layers.addLayer(poleLayer(pole, scene.poles.length <= NAMED_POLES));
    if (!shown && layers.getLayers().length)
      map.fitBounds(layers.getBounds(), { padding: [20, 20], maxZoom: 15, animate: false });
    shown = json;
  }

  show();
  if (box.dataset.tiles) L.tileLayer(box.dataset.tiles, { referrerPolicy: "strict-origin" }).addTo(map);
  return { map, show };
}
