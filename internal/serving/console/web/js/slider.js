// The slider over a query's windows.

import { byId, h, render, svg } from "./dom.js";
import { span } from "./format.js";
import { adjust, currentPlace } from "./place.js";

const playMillis = 900;

export class Slider {
  #host = byId("slider");
  /** @type {Preview | undefined} */
  #preview;
  #playing = 0;

  /** @param {Preview | undefined} preview */
  show(preview) {
    this.#preview = preview;
    const windows = preview?.windows;
    this.#host.hidden = !windows;
    if (!preview || !windows) return this.#stop();
    const at = this.#at();
    const shown = windows[at];
    const closed = preview.closed_through && Date.parse(shown.end) <= Date.parse(preview.closed_through);
    const following = currentPlace().window === "";
    const most = d3.max(windows, (w) => w.rows) ?? 1;
    const wide = Math.min(windows.length / 50, 0.76);
    const bars = windows.map((w, i) => `M${i + (1 - wide) / 2},1v${-Math.max(w.rows / most, 0.08)}h${wide}V1z`);
    const oninput = (/** @type {Event & {target: HTMLInputElement}} */ event) =>
      adjust({ window: windows[Number(event.target.value)].end });
    const play = this.#playing ? "Stop" : "Play";
    render(
      this.#host,
      h("button", { type: "button", id: "play", title: "Step through the windows", onclick: () => this.#togglePlay() }, play),
      h(
        "div",
        { class: "track", "--windows": windows.length },
        svg(
          "svg",
          { viewBox: `0 0 ${windows.length} 1`, preserveAspectRatio: "none", "aria-hidden": "true" },
          svg("path", { d: bars.join("") }),
          svg("path", { class: "chosen", d: bars[at] }),
        ),
        h("input", { type: "range", max: windows.length - 1, value: at, "aria-label": "Window", "aria-valuetext": span(shown), oninput }),
      ),
      h(
        "output",
        { "aria-live": "off" },
        this.#isListed() ? span(shown) : "A window without rows",
        h("small", {}, `Window ${at + 1} of ${windows.length}`, preview.closed_through && (closed ? " · closed" : " · open")),
      ),
      h(
        "button",
        {
          type: "button",
          id: "now",
          "aria-pressed": String(following),
          title: "Follow the current window",
          onclick: () => this.followNow(),
        },
        "Now",
      ),
    );
  }

  #end() {
    return currentPlace().window || this.#preview?.window;
  }

  #isListed() {
    return this.#preview?.windows?.some((w) => w.end === this.#end());
  }

  #at() {
    return Math.max(this.#preview?.windows?.findIndex((w) => w.end === this.#end()) ?? 0, 0);
  }

  /** @param {number} by @returns whether there is such a window */
  step(by) {
    const next = this.#preview?.windows?.[this.#at() + by];
    if (next) adjust({ window: next.end });
    return Boolean(next);
  }

  followNow() {
    this.#stop();
    adjust({ window: "" });
  }

  #togglePlay() {
    if (this.#playing) {
      this.#stop();
    } else {
      const first = this.#preview?.windows?.[0];
      if (first && currentPlace().window === "") adjust({ window: first.end });
      this.#playing = setInterval(() => {
        if (this.#preview?.window === this.#end() && !this.step(1)) this.followNow();
      }, playMillis);
    }
    this.show(this.#preview);
  }

  #stop() {
    clearInterval(this.#playing);
    this.#playing = 0;
  }
}
