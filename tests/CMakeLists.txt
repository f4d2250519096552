find_package(Catch2 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(ZLIB REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(hwy REQUIRED)
include(Catch)

set(DURCAST_TEST_FOLDERS engine feeds fuzz models tools CACHE STRING "The folders of tests to build")
if(NOT DURCAST_BUILD_TOOLS)
  list(REMOVE_ITEM DURCAST_TEST_FOLDERS tools)
endif()

function(durcast_test_program name)
  add_executable(${name} ${ARGN})
  durcast_configure(${name})
  durcast_see_private_headers(${name})
  # The code under test is already optimised, and the assertions are slow to compile.
  target_compile_options(${name} PRIVATE -O1)
  target_include_directories(${name} PRIVATE . ../tools/src)
  target_include_directories(${name} SYSTEM PRIVATE ${DURCAST_QUEUE_INCLUDE})
  target_compile_definitions(${name} PRIVATE DURCAST_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${name} PRIVATE durcast::durcast Catch2::Catch2 Boost::headers
                        nlohmann_json::nlohmann_json OpenSSL::SSL ZLIB::ZLIB hwy::hwy
                        ${DURCAST_ZSTD_LIBRARY})
endfunction()

list(TRANSFORM DURCAST_TEST_FOLDERS APPEND /*.cpp OUTPUT_VARIABLE patterns)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS support/*.cpp ${patterns})
durcast_test_program(durcast_tests ${sources})
durcast_unit(durcast_tests live "tests/tools/live/.*")
foreach(folder IN LISTS DURCAST_TEST_FOLDERS)
  durcast_unit(durcast_tests ${folder} "tests/${folder}/[^/]*")
endforeach()
if(DURCAST_BUILD_TOOLS)
  add_dependencies(durcast_tests durcast durcast_train_starter)
  target_compile_definitions(durcast_tests PRIVATE DURCAST_PROGRAM="$<TARGET_FILE:durcast>"
                             DURCAST_TRAINER="$<TARGET_FILE:durcast_train_starter>")
endif()
catch_discover_tests(durcast_tests PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:" TIMEOUT 600)

if(DURCAST_BUILD_PYTHON)
  file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py)
  foreach(path IN LISTS python_tests)
    get_filename_component(name ${path} NAME_WE)
    add_test(NAME "python ${name}" COMMAND Python3::Interpreter -B -m pytest -q ${path})
    set_tests_properties("python ${name}" PROPERTIES TIMEOUT 600 ENVIRONMENT
                         "PYTHONPATH=${PROJECT_BINARY_DIR}/python;DURCAST_PROGRAM=$<TARGET_FILE:durcast>")
  endforeach()
  foreach(name dashboard reports)
    add_test(NAME "browser ${name}" COMMAND xvfb-run -a -s "-screen 0 1280x1024x24" ${Python3_EXECUTABLE}
             -B -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/browser/test_${name}.py)
    # Two displays that start at once could choose the same number.
    set_tests_properties("browser ${name}" PROPERTIES TIMEOUT 900 RESOURCE_LOCK display
                         ENVIRONMENT "DURCAST_PROGRAM=$<TARGET_FILE:durcast>")
  endforeach()
endif()

if(DURCAST_FUZZ)
  durcast_test_program(durcast_fuzz fuzz/libfuzzer.cpp fuzz/targets.cpp support/files.cpp)
  target_link_options(durcast_fuzz PRIVATE -fsanitize=fuzzer)
endif()

# Here too, to get the same warnings and lint. .ci/packaging builds them from outside.
durcast_test_program(durcast_example consumer/main.cpp)
durcast_test_program(durcast_live_example consumer/live.cpp)
durcast_test_program(durcast_study_example consumer/study.cpp)
