// Compiles the WebAssembly that is embedded in the JavaScript. workerd forbids that, and gets a module
// that imports the binary instead: see scripts/build-esm.mjs.
import { WASM_BASE64 } from './wasm-binary';

// The types of Node do not declare it.
declare const WebAssembly: { Module: new (binary: Uint8Array) => object };

export function wasmModule(): object {
  const text = atob(WASM_BASE64);
  const binary = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) binary[at] = text.charCodeAt(at);
  return new WebAssembly.Module(binary);
}
