// Registers a query as a view.

import { addView, asFault } from "./api.js";
import { byId, render, typed } from "./dom.js";
import { sentence } from "./format.js";
import { currentPlace, go } from "./place.js";
import { highlighted } from "./query/tokens.js";

/** @param {() => string} query gives the text in the query box */
export function offerSaving(query) {
  const dialog = typed("save-dialog", HTMLDialogElement);
  const name = typed("save-name", HTMLInputElement);
  byId("save").addEventListener("click", () => {
    render(byId("save-query"), highlighted(query()));
    render(byId("save-fault"));
    name.value = "";
    dialog.showModal();
  });
  byId("save-cancel").addEventListener("click", () => dialog.close());
  byId("save-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      await addView(name.value.trim(), query());
      dialog.close();
      go({ ...currentPlace(), q: name.value.trim() });
    } catch (thrown) {
      render(byId("save-fault"), sentence(asFault(thrown).message));
    }
  });
}
