// Binds Node-API to whichever program loaded the addon. An import table would have to name
// node.exe, and Electron's executable has any name. scripts/cross-build.mjs lists the functions
// in SHARDWRIGHT_IMPORTS.
#include <windows.h>

namespace {

FARPROC fromHost(const char* name) {
  const HMODULE library = GetModuleHandleW(L"libnode.dll");
  return GetProcAddress(library ? library : GetModuleHandleW(nullptr), name);
}

}  // namespace

// A call to an imported function goes through a pointer of this name.
#define IMPORT(name) FARPROC __imp_##name = fromHost(#name);

extern "C" {
SHARDWRIGHT_IMPORTS
}
