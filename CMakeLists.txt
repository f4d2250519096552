cmake_minimum_required(VERSION 3.22)
project(durcast VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Streaming density forecasts of trade, price and volume durations")

option(DURCAST_BUILD_TOOLS "Build the durcast command" ${PROJECT_IS_TOP_LEVEL})
option(DURCAST_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(DURCAST_BUILD_BENCH "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(DURCAST_WERROR "Treat warnings as errors" OFF)
option(DURCAST_FUZZ "Build the libFuzzer targets, which tools/fuzz does" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
set(CMAKE_CXX_EXTENSIONS OFF)

find_package(Threads REQUIRED)
find_package(Boost 1.74 REQUIRED)
find_package(fmt REQUIRED)

function(durcast_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Nothing reads errno after a maths call, and setting it keeps sqrt out of line.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
                         -Wno-sign-conversion -Wno-missing-field-initializers -fno-math-errno
                         $<$<BOOL:${DURCAST_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 sees overlapping copies in plain std::string concatenation (GCC bug 105329).
    target_compile_options(${target} PRIVATE -Wno-restrict)
  endif()
  target_link_libraries(${target} PRIVATE fmt::fmt)
endfunction()

# Makes durcast::NAME from the calling folder's include/ and src/.
function(durcast_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
  add_library(durcast_${name} STATIC ${sources})
  add_library(durcast::${name} ALIAS durcast_${name})
  # So that it can go into a plugin or an extension module, and still be inlined.
  set_target_properties(durcast_${name} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  target_compile_options(durcast_${name} PRIVATE -fno-semantic-interposition)
  target_include_directories(durcast_${name} PUBLIC
                             $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  durcast_configure(durcast_${name})
endfunction()

add_subdirectory(feeds)
add_subdirectory(models)
add_subdirectory(engine)

add_library(durcast_all INTERFACE)
add_library(durcast::durcast ALIAS durcast_all)
set_target_properties(durcast_all PROPERTIES EXPORT_NAME durcast)
target_link_libraries(durcast_all INTERFACE durcast::feeds durcast::models durcast::engine)

if(DURCAST_BUILD_TOOLS)
  add_subdirectory(tools)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(tools/packaging/install.cmake)
endif()
if(DURCAST_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(DURCAST_BUILD_BENCH)
  add_subdirectory(bench)
endif()
