// Loops in C over the benchmark's own JavaScript buffers: ISA-L's encoders, from a library that is
// loaded at run time, and merely reading the data. One call from JavaScript runs many iterations.
#include <dlfcn.h>
#include <node_api.h>
#include <stdint.h>
#include <stdlib.h>

enum { kMaxBlocks = 256 };

typedef void InitTables(int inputs, int outputs, uint8_t* matrix, uint8_t* tables);
typedef void Encode(int length, int inputs, int outputs, uint8_t* tables, uint8_t** from,
                    uint8_t** to);
typedef int PqGen(int blocks, int length, uint8_t** memory);
typedef uint64_t Line __attribute__((vector_size(64), aligned(1), may_alias));

// Every loop takes an iteration count, the blocks, and how many of those are inputs.
typedef struct {
  napi_value arguments[6];
  int iterations, count, inputs;
  size_t length;
  uint8_t* blocks[kMaxBlocks];
} Job;

static void* library;
static volatile Line sink;

static uint8_t* bytesOf(napi_env env, napi_value view, size_t* length) {
  void* data = NULL;
  napi_get_typedarray_info(env, view, NULL, length, &data, NULL, NULL);
  return data;
}

static void readJob(napi_env env, napi_callback_info info, Job* job) {
  size_t argumentCount = 6;
  uint32_t count = 0;
  napi_get_cb_info(env, info, &argumentCount, job->arguments, NULL, NULL);
  napi_get_value_int32(env, job->arguments[0], &job->iterations);
  napi_get_array_length(env, job->arguments[1], &count);
  napi_get_value_int32(env, job->arguments[2], &job->inputs);
  job->count = count < kMaxBlocks ? (int)count : kMaxBlocks;
  for (int index = 0; index < job->count; index++) {
    napi_value view;
    napi_get_element(env, job->arguments[1], index, &view);
    job->blocks[index] = bytesOf(env, view, &job->length);
  }
}

static void* symbolNamed(napi_env env, napi_value name) {
  char text[64];
  napi_get_value_string_utf8(env, name, text, sizeof text, NULL);
  return dlsym(library, text);
}

// Returns the library's version, if it can tell.
static napi_value openLibrary(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value path, version;
  char text[4096];
  napi_get_cb_info(env, info, &count, &path, NULL, NULL);
  napi_get_value_string_utf8(env, path, text, sizeof text, NULL);
  library = dlopen(text, RTLD_NOW);
  if (!library) {
    napi_throw_error(env, NULL, dlerror());
    return NULL;
  }
  const char* (*versionOf)(void) = (const char* (*)(void))dlsym(library, "isal_get_version_str");
  napi_create_string_utf8(env, versionOf ? versionOf() : "", NAPI_AUTO_LENGTH, &version);
  return version;
}

static napi_value has(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value name, result;
  napi_get_cb_info(env, info, &count, &name, NULL, NULL);
  napi_get_boolean(env, symbolNamed(env, name) != NULL, &result);
  return result;
}

// Some of ISA-L's AVX routines leave the upper halves in use, which would slow everybody's SSE.
static void clearUpperHalves(void) {
#if defined(__AVX__)
  __builtin_ia32_vzeroupper();
#endif
}

// Then the matrix, and the names of the table builder and the encoder. Tables are built once.
static napi_value encode(napi_env env, napi_callback_info info) {
  Job job;
  readJob(env, info, &job);
  const int outputs = job.count - job.inputs;
  uint8_t* tables = aligned_alloc(64, 64 * (size_t)job.inputs * outputs);
  InitTables* initTables = (InitTables*)symbolNamed(env, job.arguments[4]);
  Encode* run = (Encode*)symbolNamed(env, job.arguments[5]);
  initTables(job.inputs, outputs, bytesOf(env, job.arguments[3], NULL), tables);
  for (int turn = 0; turn < job.iterations; turn++) {
    run((int)job.length, job.inputs, outputs, tables, job.blocks, job.blocks + job.inputs);
  }
  clearUpperHalves();
  free(tables);
  return NULL;
}

static napi_value pqGen(napi_env env, napi_callback_info info) {
  Job job;
  readJob(env, info, &job);
  PqGen* run = (PqGen*)dlsym(library, "pq_gen");
  for (int turn = 0; turn < job.iterations; turn++) run(job.count, (int)job.length, job.blocks);
  clearUpperHalves();
  return NULL;
}

static inline void readOnce(const Job* job, size_t prefetchDistance) {
  Line even = {0}, odd = {0};
  for (size_t at = 0; at + 2 * sizeof(Line) <= job->length; at += 2 * sizeof(Line)) {
    for (int input = 0; input < job->inputs; input++) {
      const uint8_t* from = job->blocks[input] + at;
      even ^= *(const Line*)from;
      odd ^= *(const Line*)(from + sizeof(Line));
      if (prefetchDistance == 0) continue;
      __builtin_prefetch(from + prefetchDistance);
      __builtin_prefetch(from + prefetchDistance + sizeof(Line));
    }
  }
  sink = even ^ odd;
}

// Reads the inputs side by side, as an encoder does, and writes nothing.
static napi_value readOnly(napi_env env, napi_callback_info info) {
  Job job;
  readJob(env, info, &job);
  for (int turn = 0; turn < job.iterations; turn++) {
    job.length* job.inputs > 1 << 21 ? readOnce(&job, 512) : readOnce(&job, 0);
  }
  return NULL;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {.utf8name = "open", .method = openLibrary},  {.utf8name = "has", .method = has},
      {.utf8name = "encode", .method = encode},     {.utf8name = "pqGen", .method = pqGen},
      {.utf8name = "readOnly", .method = readOnly},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
