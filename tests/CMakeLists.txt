find_package(Catch2 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(ZLIB REQUIRED)
find_package(hwy REQUIRED)
include(Catch)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
if(NOT DURCAST_BUILD_TOOLS)
  list(FILTER sources EXCLUDE REGEX "/tests/tools/")
endif()
add_executable(durcast_tests ${sources})
durcast_configure(durcast_tests)
# The code under test is already optimised, and the assertions are slow to compile.
target_compile_options(durcast_tests PRIVATE -O1)
target_include_directories(durcast_tests PRIVATE .)
target_compile_definitions(durcast_tests PRIVATE DURCAST_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(durcast_tests PRIVATE durcast::durcast Catch2::Catch2 Boost::headers
                      nlohmann_json::nlohmann_json ZLIB::ZLIB hwy::hwy)
if(DURCAST_BUILD_TOOLS)
  add_dependencies(durcast_tests durcast)
  target_compile_definitions(durcast_tests PRIVATE DURCAST_PROGRAM="$<TARGET_FILE:durcast>")
endif()

catch_discover_tests(durcast_tests PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:" TIMEOUT 600)
