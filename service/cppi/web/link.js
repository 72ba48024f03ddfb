// A view's inputs in its address. They follow the #, so they reach no server's log.

import { Problem } from "./service/problem.js";

// zlib's format ends in a checksum, so a link that was cut short or changed is never read as other inputs.
const FORMAT = "deflate";
const MOST_BYTES = 500_000;

/** The present address as `{ name, packed }`. Without inputs, `packed` is undefined. */
export function readAddress() {
  const [, name, packed] = /^#?([^?]*)(?:\?(.*))?$/s.exec(location.hash);
  return { name, packed };
}

export async function linkTo(name, inputs) {
  const stream = new Blob([JSON.stringify(inputs)]).stream().pipeThrough(new CompressionStream(FORMAT));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const packed = text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(`#${name}?${packed}`, document.baseURI).href;
}

export async function unpack(packed) {
  try {
    const bytes = Uint8Array.from(atob(packed.replaceAll("-", "+").replaceAll("_", "/")), (sign) => sign.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream(FORMAT)).pipeThrough(limited());
    return new Map(Object.entries(await new Response(stream).json()));
  } catch {
    throw new Problem({ detail: "It is damaged: part of it is missing or changed. Ask for the whole link again." });
  }
}

function limited() {
  let size = 0;
  return new TransformStream({
    transform(chunk, output) {
      size += chunk.length;
      if (size > MOST_BYTES) throw new RangeError("No form has so many inputs.");
      output.enqueue(chunk);
    },
  });
}
