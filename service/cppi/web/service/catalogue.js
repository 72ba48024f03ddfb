// What the service offers, and the series and the surface that all views work on.

import { call } from "./api.js";

/** The series, or the surfaces. Sends "upload" when a file becomes the choice. */
class Shelf extends EventTarget {
  items = [];
  /** Each file stored from this tab, by id, with its options and the warnings that it got. */
  uploads = new Map();

  constructor(noun, route, chosen) {
    super();
    Object.assign(this, { noun, route, chosen });
  }

  async load() {
    this.items = (await call("GET", this.route))[this.route];
  }

  find(id) {
    return this.items.find((item) => item.id === id);
  }

  /** Announced also for a new version of the one already chosen. */
  choose(id) {
    this.chosen = id;
    catalogue.announce(this.noun);
  }

  async store(file, id, options = {}) {
    const route = `${this.route}/${encodeURIComponent(id)}?${new URLSearchParams(options)}`;
    const stored = await call("PUT", route, { body: file });
    this.uploads.set(stored.id, { file, options, warnings: stored.warnings });
    this.items = [...this.items.filter((item) => item.id !== stored.id), stored];
    this.dispatchEvent(new Event("upload"));
    this.choose(stored.id);
    return stored;
  }
}

class Catalogue extends EventTarget {
  series = new Shelf("series", "series", "example-sp500");
  surfaces = new Shelf("surface", "surfaces", "example-surface");
  presets = [];
  defaultModel = "";

  async load() {
    const [models] = await Promise.all([call("GET", "models"), this.series.load(), this.surfaces.load()]);
    this.presets = models.presets;
    this.defaultModel = models.default;
  }

  /** Sends "change", whose detail says what has: "series" or "surface". */
  announce(subject) {
    this.dispatchEvent(new CustomEvent("change", { detail: subject }));
  }
}

export const catalogue = new Catalogue();
