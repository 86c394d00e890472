// Reads a call's arguments, trusting none. This uses Node-API's C functions, because the wrapper
// classes would take a fair share of a call on small blocks.
#pragma once

#include <napi.h>

#include "../executor/executor.h"

namespace shardwright {

inline size_t sizeArgument(napi_env env, napi_value value) {
  constexpr int64_t kLargest = sizeof(size_t) >= 8 ? int64_t{1} << 44 : INT32_MAX;
  int64_t number;
  if (napi_get_value_int64(env, value, &number) != napi_ok || number < 0 || number > kLargest) {
    refuse("expected a size");
  }
  return static_cast<size_t>(number);
}

inline napi_value fieldArgument(napi_env env, napi_value object, const char* name) {
  napi_valuetype type;
  napi_value value;
  if (napi_typeof(env, object, &type) != napi_ok || type != napi_object ||
      napi_get_named_property(env, object, name, &value) != napi_ok) {
    refuse("expected an object");
  }
  return value;
}

// The elements of a typed array, which are none once its buffer is detached.
inline Span elementsArgument(napi_env env, napi_value value, napi_typedarray_type expected) {
  napi_typedarray_type type;
  void* data;
  size_t length;
  if (napi_get_typedarray_info(env, value, &type, &length, &data, nullptr, nullptr) != napi_ok ||
      type != expected) {
    refuse("expected a typed array of another kind");
  }
  return {static_cast<uint8_t*>(data), length};
}

inline Span bytesArgument(napi_env env, napi_value value) {
  return elementsArgument(env, value, napi_uint8_array);
}

// Anything but a Uint8Array counts as an absent block, which checkBounds() refuses if it is needed.
inline Span blockArgument(napi_env env, napi_value value) {
  napi_typedarray_type type;
  void* data;
  size_t length;
  const bool present =
      napi_get_typedarray_info(env, value, &type, &length, &data, nullptr, nullptr) == napi_ok &&
      type == napi_uint8_array;
  return present ? Span{static_cast<uint8_t*>(data), length} : Span{nullptr, 0};
}

// A copy, so that no other thread can change the words once they have been checked.
inline std::vector<uint32_t> wordsArgument(napi_env env, napi_value value) {
  const Span words = elementsArgument(env, value, napi_uint32_array);
  const auto* first = reinterpret_cast<const uint32_t*>(words.data);
  return {first, first + words.length};
}

// Fetch every element before taking any address: a getter could detach an earlier element.
inline std::vector<napi_value> listArgument(napi_env env, napi_value value, size_t count) {
  std::vector<napi_value> elements(count);
  for (uint32_t index = 0; index < count; index++) {
    if (napi_get_element(env, value, index, &elements[index]) != napi_ok) {
      refuse("expected an array");
    }
  }
  return elements;
}

inline std::vector<napi_value> listArgument(napi_env env, napi_value value) {
  uint32_t count;
  if (napi_get_array_length(env, value, &count) != napi_ok) refuse("expected an array");
  return listArgument(env, value, count);
}

}  // namespace shardwright
