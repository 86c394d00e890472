// Loads an addon as a Node for musl would, with just enough of Node-API to call it. It multiplies
// by a matrix on every kernel, on two threads, and prints their names and then its own memory map.
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct Value Value;
typedef Value* Callback(void* env, void* info);

struct Value {
  int64_t number;
  void* data;  // A string, an array's elements, or a function's own data.
  size_t length;
  int arrayType;
  Callback* function;
  struct {
    const char* name;
    Value* value;
  } fields[64];
  size_t fieldCount;
};

typedef struct {
  Value* function;
  Value** arguments;
  size_t count;
} Call;

enum { kOk = 0, kInvalid = 1, kObject = 6, kBytes = 1, kWords = 6 };
static const char* thrown;

static Value* make(Value value) { return memcpy(malloc(sizeof value), &value, sizeof value); }
static int give(Value** result, Value value) { return *result = make(value), kOk; }
static Value* number(int64_t value) { return make((Value){.number = value}); }

static Value* field(Value* object, const char* name) {
  for (size_t at = 0; at < object->fieldCount; at++) {
    if (strcmp(object->fields[at].name, name) == 0) return object->fields[at].value;
  }
  abort();
}

int napi_create_object(void* env, Value** result) { return give(result, (Value){0}); }
int napi_create_array(void* env, Value** result) { return give(result, (Value){0}); }
int napi_create_double(void* env, double value, Value** result) {
  return give(result, (Value){.number = (int64_t)value});
}
int napi_get_boolean(void* env, _Bool value, Value** result) {
  return give(result, (Value){.number = value});
}
int napi_create_string_utf8(void* env, const char* text, size_t length, Value** result) {
  return give(result, (Value){.data = strndup(text, length)});
}
int napi_create_function(void* env, const char* name, size_t length, Callback* function, void* data,
                         Value** result) {
  return give(result, (Value){.function = function, .data = data});
}
int napi_set_named_property(void* env, Value* object, const char* name, Value* value) {
  object->fields[object->fieldCount].name = name;
  object->fields[object->fieldCount++].value = value;
  return kOk;
}
int napi_set_element(void* env, Value* array, uint32_t index, Value* value) {
  return napi_set_named_property(env, array, "", value);
}
int napi_get_named_property(void* env, Value* object, const char* name, Value** result) {
  return *result = field(object, name), kOk;
}
int napi_get_array_length(void* env, Value* array, uint32_t* result) {
  return *result = array->fieldCount, kOk;
}
int napi_typeof(void* env, Value* value, int* result) { return *result = kObject, kOk; }
int napi_get_value_int64(void* env, Value* value, int64_t* result) {
  return *result = value->number, kOk;
}
int napi_get_typedarray_info(void* env, Value* value, int* type, size_t* length, void** data,
                             void* buffer, void* offset) {
  if (!value) return kInvalid;
  return *type = value->arrayType, *length = value->length, *data = value->data, kOk;
}
int napi_get_cb_info(void* env, Call* call, size_t* count, Value** arguments, void* self,
                     void** data) {
  for (size_t at = 0; at < *count; at++) arguments[at] = at < call->count ? call->arguments[at] : 0;
  return *count = call->count, *data = call->function->data, kOk;
}
int napi_get_node_version(void* env, const uint32_t** result) {
  static const uint32_t kUntested[6];
  return *result = kUntested, kOk;
}
int napi_set_instance_data(void* env, void* data, void* finalizer, void* hint) { return kOk; }
int napi_throw_range_error(void* env, const char* code, const char* message) {
  return thrown = code, kOk;
}

// The test lists the rest, which must be there for the addon to load, and are not to be called.
#define UNUSED(name) \
  __attribute__((weak)) void name(void) { abort(); }
#include "unused.h"

static Value* call(Value* exports, const char* name, size_t count, Value** arguments) {
  Call info = {field(exports, name), arguments, count};
  return info.function->function(&info, &info);
}

static uint8_t multiply(uint8_t a, uint8_t b) {
  uint8_t product = 0;
  for (; b; b >>= 1, a = a << 1 ^ (a & 0x80 ? 0x1D : 0)) product ^= b & 1 ? a : 0;
  return product;
}

int main(int count, char** arguments) {
  void* library = dlopen(arguments[1], RTLD_NOW);
  if (!library) return puts(dlerror()), 1;
  Value* exports = make((Value){0});
  ((Value * (*)(void*, Value*)) dlsym(library, "napi_register_module_v1"))(exports, exports);

  enum { kLength = 300007 };
  static uint8_t blocks[3][kLength];
  for (size_t at = 0; at < kLength; at++) blocks[0][at] = rand(), blocks[1][at] = rand();
  // Block 2 is 29 times block 0, plus 200 times block 1.
  uint32_t words[] = {0x11D, 1, 3, 0, 1, 2, 1, 0, 1, 2, UINT32_MAX, 29, 200};
  Value* program = make((Value){.data = words, .length = 13, .arrayType = kWords});
  Value* kernels = call(exports, "kernels", 0, 0);
  for (size_t index = 0; index < kernels->fieldCount; index++) {
    Value* kernel = kernels->fields[index].value;
    if (!field(kernel, "runs")->number) continue;
    Value* id = field(kernel, "id");
    Value* steps =
        make((Value){.fields = {{"syndrome", id}, {"dot", id}, {"xor", id}}, .fieldCount = 3});
    Value* twoThreads = number(2 * field(field(exports, "modes"), "thread")->number);
    Value* run[7] = {call(exports, "compile", 2, (Value*[]){program, steps}), twoThreads,
                     number(kLength), number(0)};
    for (size_t block = 0; block < 3; block++) {
      run[4 + block] = make((Value){.data = blocks[block], .length = kLength, .arrayType = kBytes});
    }
    memset(blocks[2], 0xA5, kLength);
    call(exports, "runSpread", 7, run);
    for (size_t at = 0; at < kLength; at++) {
      if (blocks[2][at] != (multiply(29, blocks[0][at]) ^ multiply(200, blocks[1][at]))) return 2;
    }
    // A refusal is a C++ exception, which the addon's own runtime must unwind.
    if (thrown || (call(exports, "runSpread", 6, run), !thrown)) return 3;
    thrown = 0;
    printf("%s ", (const char*)field(kernel, "name")->data);
  }

  putchar('\n');
  FILE* maps = fopen("/proc/self/maps", "r");
  for (int character; (character = fgetc(maps)) != EOF;) putchar(character);
}
