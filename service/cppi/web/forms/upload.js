// Storing a vendor's file as a series or a surface. Nothing is asked unless the file, or its name, leaves a doubt.

import { catalogue } from "../service/catalogue.js";
import { changeKey } from "../service/key.js";
import { Problem } from "../service/problem.js";
import { askInDialog } from "./dialog.js";
import { Switch, TextField } from "./fields.js";
import { seriesOptions, surfaceOptions } from "./file_options.js";

/** With `orSeries`, a file that proves to be no option chain is taken for a history. */
export async function upload(file, shelf, { orSeries = false } = {}) {
  const id = file.name.replace(/(?<=.)\.\w{1,4}$/, "").slice(0, 200);
  document.body.classList.add("uploading");
  try {
    const stored = await store(file, shelf, { id }).finally(() => document.body.classList.remove("uploading"));
    // Without both calls and puts, nothing can be calibrated until the user gives the carry.
    const lack = stored.warnings.find(({ code }) => code === "no_forward");
    if (lack) await readAgain(shelf, id, new Problem({ detail: lack.message }));
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem;
    if (problem.status === 403) {
      if (await changeKey(`This key may not store ${file.name}`, problem)) await upload(file, shelf, { orSeries });
    } else if (orSeries && problem.code === "not_a_chain") await upload(file, catalogue.series);
    else await ask(file, shelf, { id, problem, text: "The file is not stored yet." });
  }
}

/** For a file from this tab that was stored, but not as it was meant. */
export function readAgain(shelf, id, problem) {
  const { file, options } = shelf.uploads.get(id);
  const text = "The file is stored. Reading it again makes a new version.";
  return ask(file, shelf, { id, problem, text, replace: true, options });
}

function ask(file, shelf, { id, problem, text, replace, options = {} }) {
  const { noun } = shelf;
  return askInDialog({
    title: `Read ${file.name}`,
    text,
    parts: [
      new TextField({ name: "id", label: `Name of the ${noun}`, value: id, wide: true }),
      new Switch({ name: "replace", label: `Replace a ${noun} of this name, as its new version`, value: replace }),
      ...(shelf === catalogue.series ? seriesOptions() : surfaceOptions()),
    ],
    given: options,
    action: `Store the ${noun}`,
    problem,
    submit: (values) => store(file, shelf, values),
  });
}

/** Other systems read a series by its name, so a dropped file must not replace one unasked. */
async function store(file, shelf, { id, replace, ...options }) {
  await shelf.load();
  if (shelf.find(id) && !replace) {
    const msg = `A ${shelf.noun} has this name already. Choose another name, or agree to replace it.`;
    throw new Problem({ detail: msg, errors: [{ loc: ["id"], msg }] });
  }
  return await shelf.store(file, id, options).catch((problem) => {
    // These options are in the address, so the service locates them under `path` and `query`.
    problem.errors?.forEach((fault) => fault.loc = fault.loc.slice(1));
    throw problem;
  });
}

/** A file may be dropped anywhere: a near miss would otherwise make the browser leave the page. */
export function acceptDroppedFiles(takesChains) {
  const listen = (type, isOver, act = () => {}) => {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", isOver);
      act([...event.dataTransfer.files]);
    });
  };
  listen("dragover", true);
  listen("dragleave", false);
  listen("drop", false, async (files) => {
    if (document.querySelector("dialog")) return;
    for (const file of files) {
      await upload(file, takesChains() ? catalogue.surfaces : catalogue.series, { orSeries: true });
    }
  });
}
