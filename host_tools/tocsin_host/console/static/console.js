// Every form works without this. It adds the map, and keeps the page current.
import { allowDrawing } from "./draw.js";
import { keepLive } from "./live.js";
import { openMap } from "./map.js";

let chart = null;
keepLive(() => chart?.show());
chart = openMap();
const form = document.querySelector("form[data-areas]");
if (form) allowDrawing(chart.map, form);
