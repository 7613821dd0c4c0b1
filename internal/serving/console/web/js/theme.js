// Light and dark follow the system, until the user chooses.

import { byId } from "./dom.js";

const key = "graphcube.theme";
const system = matchMedia("(prefers-color-scheme: dark)");

export function offerThemes() {
  const button = byId("theme");
  const systems = () => (system.matches ? "dark" : "light");
  const other = () => ((localStorage.getItem(key) ?? systems()) === "dark" ? "light" : "dark");
  const apply = () => {
    document.documentElement.dataset.theme = localStorage.getItem(key) ?? "";
    button.textContent = other() === "dark" ? "Dark" : "Light";
    button.title = `Switch to the ${other()} theme`;
  };
  button.addEventListener("click", () => {
    if (other() === systems()) localStorage.removeItem(key);
    else localStorage.setItem(key, other());
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
