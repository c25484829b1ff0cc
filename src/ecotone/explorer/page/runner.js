// One job at a time, and then only the newest. A job that is overtaken may finish if it is quick, which keeps a
// dragged slider fluid. Otherwise it is aborted, and its reply is never used.

import { $ } from "./dom.js";

const QUIET = 350; // ms of work before progress shows
const PATIENCE = { usual: 800, afterAbort: 3000, first: 15000 }; // a new worker must load, and a first run compiles

export class Runner {
  #flight = null;
  #next = null;
  #took = new Map();
  #aborted = false;

  /** `work(signal)` returns what `done` takes. Jobs of one `kind` cost about the same. */
  run(job) {
    $("stopped").hidden = true;
    this.#next = job;
    if (this.#flight && this.#flight.kind !== job.kind) this.#abort();
    if (!this.#flight) this.#start();
  }

  cancel() {
    this.#next = null;
    if (this.#flight) this.#abort();
    this.#rest();
  }

  #abort() {
    this.#flight.controller.abort();
    clearInterval(this.#flight.timer);
    this.#flight = null;
    this.#aborted = true;
  }

  async #start() {
    const flight = { ...this.#next, controller: new AbortController(), began: performance.now() };
    [this.#flight, this.#next] = [flight, null];
    flight.timer = setInterval(() => this.#tick(flight), 100);
    $("view").setAttribute("aria-busy", true);
    try {
      const result = await flight.work(flight.controller.signal);
      if (this.#flight !== flight) return;
      this.#took.set(flight.kind, this.#took.has(flight.kind) ? performance.now() - flight.began : 0);
      await flight.done(result);
    } catch (error) {
      if (this.#flight === flight && !this.#next) flight.failed(error);
    }
    if (this.#flight !== flight) return;
    clearInterval(flight.timer);
    [this.#flight, this.#aborted] = [null, false];
    if (this.#next) this.#start();
    else this.#rest();
  }

  #tick(flight) {
    const [age, last] = [performance.now() - flight.began, this.#took.get(flight.kind)];
    if (this.#next && age > PATIENCE[last === undefined ? "first" : this.#aborted ? "afterAbort" : "usual"]) {
      this.#abort();
      this.#start();
    } else if (age > QUIET) {
      const [bar, seconds] = [$("working").querySelector("progress"), (ms) => `${(ms / 1000).toFixed(1)} s`];
      if (last > age) bar.value = age / last;
      else bar.removeAttribute("value");
      const outlook = last > age ? ` of about ${seconds(last)}` : "";
      const excuse = last === undefined && age > 3000 ? " (a first run may have to compile)" : "";
      $("elapsed").textContent = `Computing: ${seconds(age)}${outlook}${excuse}`;
      $("working").hidden = false;
      $("figure").classList.add("stale");
    }
  }

  #rest() {
    $("working").hidden = true;
    $("view").setAttribute("aria-busy", false);
  }
}
