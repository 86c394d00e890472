// Compiles a region of one file for an instruction set, so that the build needs no -march and no
// per-file flags. Include standard headers before a region opens, and keep all that it defines in
// an unnamed namespace: otherwise the linker may hand an AVX-512 copy to a baseline caller.
#pragma once

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define SHARDWRIGHT_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define SHARDWRIGHT_ARM 1
#if defined(__GNUC__)  // MSVC gives the polynomial intrinsics other types.
#define SHARDWRIGHT_ARM_PMULL 1
#endif
#endif

#define SHARDWRIGHT_PRAGMA(text) _Pragma(#text)

#if defined(__clang__)
#define SHARDWRIGHT_TARGET_BEGIN(features) \
  SHARDWRIGHT_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define SHARDWRIGHT_TARGET_END SHARDWRIGHT_PRAGMA(clang attribute pop)
#define SHARDWRIGHT_UNROLL SHARDWRIGHT_PRAGMA(unroll)
#define SHARDWRIGHT_ROLLED SHARDWRIGHT_PRAGMA(nounroll)
#elif defined(__GNUC__)
#define SHARDWRIGHT_TARGET_BEGIN(features) \
  SHARDWRIGHT_PRAGMA(GCC push_options) SHARDWRIGHT_PRAGMA(GCC target(features))
#define SHARDWRIGHT_TARGET_END SHARDWRIGHT_PRAGMA(GCC pop_options)
#define SHARDWRIGHT_UNROLL SHARDWRIGHT_PRAGMA(GCC unroll 16)
#define SHARDWRIGHT_ROLLED SHARDWRIGHT_PRAGMA(GCC unroll 1)
#else  // MSVC accepts any intrinsic anywhere.
#define SHARDWRIGHT_TARGET_BEGIN(features)
#define SHARDWRIGHT_TARGET_END
#define SHARDWRIGHT_UNROLL
#define SHARDWRIGHT_ROLLED
#endif

#if defined(__GNUC__) || defined(__clang__)
#define SHARDWRIGHT_INLINE inline __attribute__((always_inline))
#define SHARDWRIGHT_NOINLINE __attribute__((noinline))
#define SHARDWRIGHT_RARELY(condition) __builtin_expect(!!(condition), 0)
#else
#define SHARDWRIGHT_INLINE __forceinline
#define SHARDWRIGHT_NOINLINE __declspec(noinline)
#define SHARDWRIGHT_RARELY(condition) (condition)
#endif

#if defined(SHARDWRIGHT_X86) && (defined(__GNUC__) || defined(__clang__))
// Hides a vector's value from the optimiser and keeps it in a register.
#define SHARDWRIGHT_OPAQUE(vector) __asm__("" : "+v"(vector))
// The same, with `other` still alive, so that `vector` was not computed in that one's register.
#define SHARDWRIGHT_OPAQUE_BESIDE(vector, other) __asm__("" : "+v"(vector) : "v"(other))
#else
#define SHARDWRIGHT_OPAQUE(vector)
#define SHARDWRIGHT_OPAQUE_BESIDE(vector, other)
#endif
