// Says how much of the answer is shown, where it came from, and what it leaves out.

import { byId, h, render } from "./dom.js";
import { count, counted, sentence } from "./format.js";

/** @param {import("./feed.js").Answer} answer */
function extent({ preview, choices }) {
  const { by, ascending, as, limit } = choices.request;
  const shown = preview.rows.length - (preview.graph?.left_out ?? 0);
  const all = counted(preview.total, "row") + (preview.window ? " in this window" : "");
  if (shown >= preview.total || shown === 0) return h("span", {}, all);
  if (as === "series") {
    const part = shown >= limit ? "The latest points of the highest series" : "The highest series only";
    return h("b", { class: "partial" }, `${part}: ${count(shown)} of ${all}`);
  }
  return h("b", { class: "partial" }, `${by ? (ascending ? "Lowest" : "Top") : "First"} ${count(shown)} of ${all}`, by && `, by ${by}`);
}

/** @param {import("./feed.js").Answer} answer */
export function showFootnote(answer) {
  const { graph, read, epoch, warnings = [] } = answer.preview;
  const links = graph?.links;
  const sources = new Set((read ?? []).map((reading) => (reading.view ? `the view ${reading.view}` : `the records of ${reading.source}`)));
  render(
    byId("footnote"),
    extent(answer),
    links &&
      links.rows.length < links.total &&
      h("b", { class: "partial" }, `Top ${count(links.rows.length)} of ${count(links.total)} edges`),
    h("span", { class: "origin" }, sources.size > 0 && `From ${[...sources].join(" and ")} · `, `epoch ${count(epoch)}`),
    warnings.map((warning) => h("p", { class: "warning" }, sentence(warning))),
  );
}
