// Makes several calls to the file system in one trip to a thread of libuv's pool.
#pragma once

#include <napi.h>

namespace shardwright {

#ifdef __linux__
// Returns a promise of their results. lib/io/file-calls.ts defines both.
napi_value startFileCalls(napi_env env, napi_value calls);
#endif

}  // namespace shardwright
