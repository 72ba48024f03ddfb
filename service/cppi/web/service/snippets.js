// A call as a command for a POSIX shell, and as a Python script.
// The key is named, never shown, because such lines get pasted into mail and tickets.

import { storedKey } from "./key.js";

const INDENT = "    ";
const LONGEST_LINE = 80;

/** A call is `{ route, body, python }`: without a body a GET, and `python` the client's expression for it. */
export function computation(route, body) {
  return { route, body, python: `client.${route.replace("-", "_")}(**request)`, request: body };
}

export function job(kind, request) {
  const python = `client.wait_for_job(client.submit_job(${literal(kind)}, **request))`;
  return { route: "jobs", body: { kind, request }, python, request };
}

export function lookup(route, method, ...given) {
  return { route, python: `client.${method}(${given.map((each) => literal(each)).join(", ")})` };
}

function quoted(text) {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

export function asCurl({ route, body }) {
  return [
    `curl ${quoted(new URL(route, document.baseURI).href)}`,
    storedKey() && `-H "Authorization: Bearer $CPPI_API_KEY"`,
    body && "-H 'Content-Type: application/json'",
    body && `-d ${quoted(JSON.stringify(body))}`,
  ].filter(Boolean).join(" \\\n  ");
}

export function asPython({ python, request }) {
  const address = literal(new URL(".", document.baseURI).href.slice(0, -1));
  const key = storedKey() ? ', api_key=os.environ["CPPI_API_KEY"]' : "";
  return [
    key && "import os\n",
    "import cppi\n",
    request && `request = ${literal(request)}`,
    `with cppi.Client(${address}${key}) as client:`,
    `${INDENT}answer = ${python}`,
    "print(answer.model_dump_json(indent=2))",
  ].filter(Boolean).join("\n");
}

/** Python reads JSON's strings and numbers as they are. */
function literal(value, margin = "") {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "object") return JSON.stringify(value);
  const inner = margin + INDENT;
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const items = Object.entries(value).filter(([, item]) => item !== undefined).map(([name, item]) =>
    (open === "{" ? `${literal(name)}: ` : "") + literal(item, inner)
  );
  const line = open + items.join(", ") + close;
  if (margin.length + line.length <= LONGEST_LINE) return line;
  return `${open}\n${items.map((item) => `${inner}${item},\n`).join("")}${margin}${close}`;
}
