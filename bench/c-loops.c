// Loops in C over the benchmark's own JavaScript buffers: ISA-L's encoders and the whole job of
// making shards, from a library that is loaded at run time, and merely reading the data. One call
// from JavaScript runs many iterations.
#include <dlfcn.h>
#include <node_api.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { kMaxBlocks = 256 };

typedef void InitTables(int inputs, int outputs, uint8_t* matrix, uint8_t* tables);
typedef void Encode(int length, int inputs, int outputs, uint8_t* tables, uint8_t** from,
                    uint8_t** to);
typedef int PqGen(int blocks, int length, uint8_t** memory);
typedef uint32_t Crc32(uint8_t* bytes, int length, uint32_t state);
typedef uint64_t Crc64(uint64_t sum, const uint8_t* bytes, uint64_t length);
typedef uint64_t Line __attribute__((vector_size(64), aligned(1), may_alias));

// Every loop takes an iteration count, the blocks, and how many of those are inputs.
typedef struct {
  napi_value arguments[7];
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
  size_t argumentCount = 7;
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

// Then the name of the function.
static napi_value pqGen(napi_env env, napi_callback_info info) {
  Job job;
  readJob(env, info, &job);
  PqGen* run = (PqGen*)symbolNamed(env, job.arguments[3]);
  for (int turn = 0; turn < job.iterations; turn++) run(job.count, (int)job.length, job.blocks);
  clearUpperHalves();
  return NULL;
}

// The job of encodeShards or decodeShards, less the headers. The blocks are the shards from their
// first slot on: those that are read, and then the rest. After the matrix come the content, the
// set's id, and 32-bit words: the content's length, the block size, the matrix's rows, and each
// shard's disk. The content has room for a whole last stripe, which is zeros past its length.
typedef struct {
  Job job;
  uint8_t *content, *tables;
  const uint32_t* disks;
  size_t length, blockSize;
  int outputs;
  uint32_t place[8];
  Encode* encode;
  Crc32* crc32;
  Crc64* crc64;
} Set;

static void openSet(napi_env env, napi_callback_info info, Set* set) {
  readJob(env, info, &set->job);
  const napi_value* arguments = set->job.arguments;
  const uint32_t* words = (const uint32_t*)bytesOf(env, arguments[6], NULL);
  set->content = bytesOf(env, arguments[4], NULL);
  set->length = words[0];
  set->blockSize = words[1];
  set->outputs = (int)words[2];
  set->disks = words + 3;
  memset(set->place, 0, sizeof set->place);
  memcpy(set->place, bytesOf(env, arguments[5], NULL), 16);
  set->tables = aligned_alloc(64, 64 * (size_t)set->job.inputs * set->outputs);
  ((InitTables*)dlsym(library, "ec_init_tables"))(set->job.inputs, set->outputs,
                                                  bytesOf(env, arguments[3], NULL), set->tables);
  set->encode = (Encode*)dlsym(library, "ec_encode_data");
  set->crc32 = (Crc32*)dlsym(library, "crc32_iscsi");
  set->crc64 = (Crc64*)dlsym(library, "crc64_rocksoft_refl");
}

static uint32_t checksumOf(Set* set, uint8_t* block, size_t size, int disk) {
  set->place[6] = disk;
  return ~set->crc32((uint8_t*)set->place, 32, set->crc32(block, (int)size, ~0u));
}

// Each stripe is finished while it is in cache. Returns the content's checksum, or 0 for damage.
static uint64_t goThrough(Set* set, int decodes) {
  const int inputs = set->job.inputs, count = set->job.count;
  uint64_t sum = 0;
  for (size_t stripe = 0, at = 0; at < set->length; stripe++, at += inputs * set->blockSize) {
    const size_t left = set->length - at,
                 held = left < inputs * set->blockSize ? left : inputs * set->blockSize;
    const size_t size = (held + inputs - 1) / inputs;
    uint8_t *slots[kMaxBlocks], *rebuilt[kMaxBlocks], *content = set->content + at;
    for (int n = 0; n < count; n++) slots[n] = set->job.blocks[n] + stripe * (set->blockSize + 4);
    set->place[4] = stripe;
    set->place[7] = held;
    if (decodes) {
      for (int n = 0; n < count; n++) {
        const uint32_t checksum = checksumOf(set, slots[n], size, set->disks[n]);
        if (memcmp(slots[n] + size, &checksum, 4) != 0) return 0;
        if ((int)set->disks[n] < inputs) memcpy(content + set->disks[n] * size, slots[n], size);
      }
      for (int n = 0; n < set->outputs; n++) rebuilt[n] = content + set->disks[count + n] * size;
      set->encode((int)size, inputs, set->outputs, set->tables, slots, rebuilt);
    } else {
      for (int n = 0; n < inputs; n++) memcpy(slots[n], content + n * size, size);
      set->encode((int)size, inputs, set->outputs, set->tables, slots, slots + inputs);
      for (int n = 0; n < count; n++) {
        const uint32_t checksum = checksumOf(set, slots[n], size, n);
        memcpy(slots[n] + size, &checksum, 4);
      }
    }
    sum = set->crc64(sum, content, held);
  }
  return sum;
}

static napi_value runSet(napi_env env, napi_callback_info info, int decodes) {
  Set set;
  uint64_t sum = 0;
  napi_value result;
  openSet(env, info, &set);
  for (int turn = 0; turn < set.job.iterations; turn++) sum = goThrough(&set, decodes);
  clearUpperHalves();
  free(set.tables);
  napi_create_bigint_uint64(env, sum, &result);
  return result;
}

static napi_value encodeSet(napi_env env, napi_callback_info info) { return runSet(env, info, 0); }
static napi_value decodeSet(napi_env env, napi_callback_info info) { return runSet(env, info, 1); }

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
      {.utf8name = "open", .method = openLibrary},
      {.utf8name = "has", .method = has},
      {.utf8name = "encode", .method = encode},
      {.utf8name = "pqGen", .method = pqGen},
      {.utf8name = "readOnly", .method = readOnly},
      {.utf8name = "encodeSet", .method = encodeSet},
      {.utf8name = "decodeSet", .method = decodeSet},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
