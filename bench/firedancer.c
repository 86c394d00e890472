// Calls Firedancer's Reed-Solomon coder from a C loop, out of a library that is loaded at run time.
// Its public functions are inline and only collect pointers, so this calls the ones behind them.
#include <dlfcn.h>
#include <node_api.h>
#include <stdint.h>

enum { kMaxBlocks = 64 };

typedef void Encode(size_t length, uint8_t** data, size_t dataCount, uint8_t** parity,
                    size_t parityCount);
typedef int Recover(size_t length, uint8_t** blocks, size_t dataCount, size_t parityCount,
                    const uint8_t* isLost);

static Encode *encode16, *encode32;
static Recover* recover64;

static napi_value openLibrary(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument;
  char path[4096];
  napi_get_cb_info(env, info, &count, &argument, NULL, NULL);
  napi_get_value_string_utf8(env, argument, path, sizeof path, NULL);
  void* library = dlopen(path, RTLD_NOW);
  if (library) {
    encode16 = (Encode*)dlsym(library, "fd_reedsol_private_encode_16");
    encode32 = (Encode*)dlsym(library, "fd_reedsol_private_encode_32");
    recover64 = (Recover*)dlsym(library, "fd_reedsol_private_recover_var_64");
  }
  if (!encode16 || !encode32 || !recover64) {
    napi_throw_error(env, NULL, "FIREDANCER_LIB names no build of Firedancer's coder");
  }
  return NULL;
}

// Takes a count of calls and a stripe that is half parity, and encodes. Given also a flag for each
// block of each of some losses, and the loss to start from, it rebuilds one loss after another.
static napi_value run(napi_env env, napi_callback_info info) {
  size_t count = 4, length = 0, flagCount = 0;
  napi_value arguments[4];
  uint32_t calls, blockCount, first = 0;
  uint8_t *blocks[kMaxBlocks], *flags = NULL;
  napi_get_cb_info(env, info, &count, arguments, NULL, NULL);
  napi_get_value_uint32(env, arguments[0], &calls);
  napi_get_array_length(env, arguments[1], &blockCount);
  for (uint32_t at = 0; at < blockCount && at < kMaxBlocks; at++) {
    napi_value view;
    napi_get_element(env, arguments[1], at, &view);
    napi_get_typedarray_info(env, view, NULL, &length, (void**)&blocks[at], NULL, NULL);
  }
  if (count > 2) {
    napi_get_typedarray_info(env, arguments[2], NULL, &flagCount, (void**)&flags, NULL, NULL);
    napi_get_value_uint32(env, arguments[3], &first);
  }
  const size_t half = blockCount / 2;
  for (size_t call = first; call < (size_t)first + calls; call++) {
    if (!flags) {
      (half <= 16 ? encode16 : encode32)(length, blocks, half, blocks + half, half);
    } else if (recover64(length, blocks, half, half, flags + call * blockCount % flagCount) != 0) {
      napi_throw_error(env, NULL, "Firedancer refused the call");
      break;
    }
  }
  return NULL;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {.utf8name = "open", .method = openLibrary},
      {.utf8name = "run", .method = run},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
