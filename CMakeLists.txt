# For cmake-js. native/binding.gyp builds the same addon; keep the two in step.
cmake_minimum_required(VERSION 3.15)
project(shardwright CXX)

option(SHARDWRIGHT_WERROR "Treat warnings as errors" OFF)

file(GLOB sources CONFIGURE_DEPENDS native/*/*.cc)
list(FILTER sources EXCLUDE REGEX "/native/(wasm|windows)/[^/]*$")
add_library(shardwright MODULE ${sources} ${CMAKE_JS_SRC})
set_target_properties(shardwright PROPERTIES
  PREFIX "" SUFFIX ".node"
  CXX_STANDARD 17 CXX_STANDARD_REQUIRED ON CXX_EXTENSIONS OFF CXX_VISIBILITY_PRESET hidden)

target_include_directories(shardwright SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(shardwright PRIVATE
  NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)

find_package(Threads REQUIRED)
target_link_libraries(shardwright PRIVATE ${CMAKE_JS_LIB} Threads::Threads ${CMAKE_DL_LIBS})

if(MSVC)
  target_compile_definitions(shardwright PRIVATE NOMINMAX)
  target_compile_options(shardwright PRIVATE /bigobj /EHsc)
  if(CMAKE_JS_NODELIB_DEF AND CMAKE_JS_NODELIB_TARGET)
    execute_process(COMMAND ${CMAKE_AR} /def:${CMAKE_JS_NODELIB_DEF}
      /out:${CMAKE_JS_NODELIB_TARGET} ${CMAKE_STATIC_LINKER_FLAGS})
  endif()
else()
  target_compile_options(shardwright PRIVATE -Wall -Wextra $<$<BOOL:${SHARDWRIGHT_WERROR}>:-Werror>)
endif()
if(APPLE)
  target_link_options(shardwright PRIVATE -undefined dynamic_lookup)
endif()
