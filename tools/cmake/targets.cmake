# How the project's targets are compiled.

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
  if(CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 22)
    # The macros of Catch2 and Google Benchmark use __COUNTER__.
    target_compile_options(${target} PRIVATE -Wno-c2y-extensions)
  endif()
  target_link_libraries(${target} PRIVATE fmt::fmt)
endfunction()

# Makes durcast::NAME from the calling folder. Users see its include/. The project's other targets
# see its interface/ too, if they link durcast_NAME_interface. Only it sees its src/.
function(durcast_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
  add_library(durcast_${name} STATIC ${sources})
  add_library(durcast::${name} ALIAS durcast_${name})
  # So that it can go into a plugin or an extension module, and still be inlined.
  set_target_properties(durcast_${name} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  target_compile_options(durcast_${name} PRIVATE -fno-semantic-interposition)
  target_include_directories(durcast_${name} PRIVATE interface src
                             PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  durcast_configure(durcast_${name})

  add_library(durcast_${name}_interface INTERFACE)
  target_include_directories(durcast_${name}_interface INTERFACE interface)
endfunction()

# For tests and benchmarks, which may look inside the libraries.
function(durcast_see_private_headers target)
  foreach(library feeds models engine)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/${library}/src)
    target_link_libraries(${target} PRIVATE durcast_${library}_interface)
  endforeach()
endfunction()

# durcast_unit(TARGET NAME [COLD] REGEX): compiles the target's remaining sources that match as one
# translation unit, so that the headers and templates that they share are compiled once. A COLD
# unit is off the hot path, and is optimised only lightly. Highway's kernels, *_vector.cpp, include
# themselves once per instruction set, and so always stay alone. GCC inlines less in a large unit,
# so code on the hot path goes in small ones.
function(durcast_unit target name)
  cmake_parse_arguments(PARSE_ARGV 2 unit COLD "" "")
  get_target_property(others ${target} SOURCES)
  set(members ${others})
  list(FILTER members INCLUDE REGEX "/(${unit_UNPARSED_ARGUMENTS})\\.cpp$")
  list(FILTER members EXCLUDE REGEX "_vector\\.cpp$")
  if(NOT members)
    return()
  endif()
  if(DURCAST_UNITY)
    list(REMOVE_ITEM others ${members})
    list(TRANSFORM members REPLACE "(.+)" "#include \"\\1\"  // NOLINT(bugprone-suspicious-include)\n")
    string(JOIN "" content ${members})
    set(members ${CMAKE_CURRENT_BINARY_DIR}/units/${name}.cxx)
    file(CONFIGURE OUTPUT ${members} CONTENT "@content@" @ONLY)
    set_target_properties(${target} PROPERTIES SOURCES "${others};${members}")
    # GCC takes each included source for a header, in which this would be a fault.
    set_property(SOURCE ${members} APPEND PROPERTY COMPILE_OPTIONS
                 $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endif()
  if(unit_COLD)
    set_property(SOURCE ${members} APPEND PROPERTY COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endif()
endfunction()

# Lets __builtin_prefetch ask for a line to write. Processors without that instruction ignore it.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(DURCAST_PREFETCH_TO_WRITE -mprfchw)
endif()
