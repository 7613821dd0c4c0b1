// The keys that work anywhere outside of a field.

import { byId, typed } from "./dom.js";
import { kinds } from "./pictures/kinds.js";
import { adjust } from "./place.js";

/** @param {import("./query/editor.js").Editor} editor @param {import("./explorer.js").Explorer} explorer */
export function listenForKeys(editor, explorer) {
  const showKeys = () => typed("keys", HTMLDialogElement).showModal();
  /** @type {Record<string, () => void>} */
  const anywhere = { "/": () => editor.focus(), "?": showKeys };
  /** @type {Record<string, () => void>} */
  const exploring = {
    ...Object.fromEntries(kinds.map((kind, i) => [i + 1, () => adjust({ as: kind.name })])),
    "[": () => explorer.slider.step(-1),
    "]": () => explorer.slider.step(1),
    n: () => explorer.slider.followNow(),
    p: () => explorer.togglePause(),
    u: () => explorer.inspector.rollUp(),
    d: () => explorer.inspector.take("drilldown"),
    t: () => explorer.inspector.take("drillthrough"),
    Escape: () => explorer.select(undefined),
  };
  byId("show-keys").addEventListener("click", showKeys);
  addEventListener("keydown", (event) => {
    const typing = event.target instanceof Element && event.target.closest("textarea, select, input:not([type=range]), dialog");
    // Some layouts type [ and ] with AltGr, which is reported as Ctrl and Alt together.
    if (typing || event.metaKey || (event.ctrlKey && !event.altKey) || byId("app").hidden) return;
    const action = anywhere[event.key] ?? (byId("explorer").hidden ? undefined : exploring[event.key]);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
