// Wires the parts together.

import { byId } from "./dom.js";
import { Explorer } from "./explorer.js";
import { showOutage, showPulse } from "./header.js";
import { listenForKeys } from "./keys.js";
import { monitor } from "./monitor.js";
import { Overview } from "./overview.js";
import { currentPlace, go } from "./place.js";
import { Editor } from "./query/editor.js";
import { offerSaving } from "./save.js";
import { showSidebar } from "./sidebar.js";
import { offerThemes } from "./theme.js";

/** @type {{schema: Schema, status: Status, rate: number} | undefined} */
let server;

const editor = new Editor((q) => go(q === currentPlace().q ? currentPlace() : { q }));
const explorer = new Explorer();
const overview = new Overview();

function show() {
  if (!server) return;
  const { schema, status, rate } = server;
  const place = currentPlace();
  byId("overview").hidden = place.q !== "";
  byId("explorer").hidden = place.q === "";
  byId("save").hidden = !schema.admin || place.q === "" || status.views.some((view) => view.name === place.q);
  document.title = place.q ? `${place.q} · graphcube` : "graphcube";
  showPulse(status, rate, (part) => overview.reveal(part));
  showSidebar(schema, status, place);
  editor.follow(place.q, schema, status.views);
  explorer.follow(place, status);
  if (!place.q) overview.show(schema, status, rate);
}

offerThemes();
offerSaving(() => editor.text);
listenForKeys(editor, explorer);
addEventListener("hashchange", show);
monitor({
  heard(schema, status, rate) {
    server = { schema, status, rate };
    showOutage(undefined);
    show();
  },
  lost: showOutage,
});
