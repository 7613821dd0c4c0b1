// Asks for a token. It travels only in the Authorization header.

import { hasToken, setToken } from "./api.js";
import { byId, render, typed } from "./dom.js";

const form = byId("sign-in");
const input = typed("token", HTMLInputElement);

byId("sign-out").addEventListener("click", () => {
  setToken("");
  location.reload();
});

/** Ends once a token has been given, whether or not the server will take it. @returns {Promise<void>} */
export function signIn() {
  const refuse = () => render(byId("sign-in-fault"), "The server does not know this token.");
  if (hasToken()) refuse();
  setToken("");
  for (const id of ["app", "starting", "outage", "sign-out"]) byId(id).hidden = true;
  render(byId("pulse"));
  byId("gate").hidden = form.hidden = false;
  input.focus();
  return new Promise((done) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      const token = input.value.trim();
      input.value = "";
      // A header can hold nothing else, and neither can a token.
      if (!/^[!-~]+$/.test(token)) return refuse();
      setToken(token);
      done();
    };
  });
}
