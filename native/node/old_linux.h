// Keeps a binary that is built on a recent Linux loadable wherever Node 20 is: with glibc 2.28 and
// the libstdc++ of GCC 8. The prebuilds force this into every file; no source includes it.
#pragma once

#include <cstddef>

#if defined(__GLIBC__) && defined(__GLIBCXX__) && (defined(__x86_64__) || defined(__aarch64__))

// glibc 2.34 moved these into libc under a new version, and keeps the first one as an alias.
#if defined(__x86_64__)
#define SHARDWRIGHT_FIRST_VERSION(name) __asm__(".symver " #name "," #name "@GLIBC_2.2.5")
#else
#define SHARDWRIGHT_FIRST_VERSION(name) __asm__(".symver " #name "," #name "@GLIBC_2.17")
#endif
SHARDWRIGHT_FIRST_VERSION(dlsym);
SHARDWRIGHT_FIRST_VERSION(pthread_create);
SHARDWRIGHT_FIRST_VERSION(pthread_mutex_trylock);

// condition_variable::wait. GCC 12's version differs only for threads that are cancelled.
__asm__(
    ".symver _ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE,"
    "_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE@GLIBCXX_3.4.11");

// glibc 2.32's hint that shared_ptr may skip its atomics. Node always has threads.
extern "C" {
__attribute__((weak, visibility("hidden"))) char __libc_single_threaded = 0;
}

// What allocators called on an impossible size before GCC 11.
#define __throw_bad_array_new_length __throw_bad_alloc

#endif
