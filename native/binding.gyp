# CMakeLists.txt in the repository's root builds the same addon; keep the two in step.
{
  'variables': { 'werror%': 0, 'prebuild%': 0 },
  'targets': [{
    'target_name': 'shardwright',
    'sources': [
      'checksums/checksum.cc', 'cpu/cpu.cc', 'cpu/registry.cc', 'cpu/self_test.cc',
      'executor/batch.cc', 'executor/executor.cc', 'executor/shard_batch.cc',
      'executor/thread_pool.cc',
      'program/circuit.cc', 'program/program.cc', 'program/tables.cc', 'program/transform.cc',
      'node/addon.cc', 'node/background.cc', 'node/file_calls.cc', 'node/pin.cc',
      'isa/int64.cc', 'isa/sse2.cc', 'isa/ssse3.cc', 'isa/avx2.cc', 'isa/avx2_gfni.cc',
      'isa/avx512.cc', 'isa/avx512_gfni.cc', 'isa/pclmul.cc', 'isa/vpclmul.cc',
      'isa/vpclmul256.cc', 'isa/neon.cc', 'isa/neon_crc.cc', 'isa/neon_pmull.cc',
    ],
    # A relative path, as make would split an absolute one at any space in the project's folder.
    'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
    'defines': [
      'NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
    ],
    'cflags!': ['-fno-omit-frame-pointer', '-Wno-unused-parameter'],
    'cflags_cc!': ['-fno-exceptions', '-std=gnu++17', '-std=gnu++20'],
    'cflags_cc': ['-std=c++17', '-O3', '-Wall', '-Wextra', '-fvisibility=hidden'],
    'xcode_settings': {
      'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
      'GCC_OPTIMIZATION_LEVEL': '3',
      'GCC_SYMBOLS_PRIVATE_EXTERN': 'YES',
      'MACOSX_DEPLOYMENT_TARGET': '11.0',
    },
    'msvs_settings': {
      'VCCLCompilerTool': { 'ExceptionHandling': 1, 'AdditionalOptions': ['/bigobj'] },
    },
    'conditions': [
      ['OS=="linux"', { 'libraries': ['-ldl'] }],
      ['OS=="linux" and prebuild==1', {
        'include_dirs': ['node'],
        'cflags_cc': ['-include', 'old_linux.h'],
        'cflags_cc!': ['-fno-rtti'],  # Without it, make_shared calls into GCC 9's library.
      }],
      ['OS=="win"', { 'defines!': ['_HAS_EXCEPTIONS=0'], 'defines': ['NOMINMAX'] }],
      ['werror==1', { 'cflags_cc': ['-Werror'] }],
    ],
  }],
}
