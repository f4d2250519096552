find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

# The pages' files go into the program as string literals.
file(GLOB assets CONFIGURE_DEPENDS assets/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
set(branches "")
foreach(path IN LISTS assets)
  get_filename_component(name ${path} NAME)
  file(READ ${path} content)
  string(APPEND branches "  if (name == \"${name}\") return R\"asset(${content})asset\";\n")
endforeach()
file(CONFIGURE OUTPUT assets.cpp @ONLY CONTENT [[
#include "assets.hpp"
std::string_view durcast::cli::asset(std::string_view name) {
@branches@  return {};
}
]])

# The commands are a library, since the Python package shares their options and their texts.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/src/main\\.cpp$")
add_library(durcast_commands STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
durcast_configure(durcast_commands)
set_target_properties(durcast_commands PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(durcast_commands PRIVATE -fno-semantic-interposition)
target_include_directories(durcast_commands PUBLIC src)
target_compile_definitions(durcast_commands PUBLIC DURCAST_VERSION="${PROJECT_VERSION}")
target_link_libraries(durcast_commands PUBLIC durcast::durcast durcast_feeds_interface
                      durcast_models_interface durcast_engine_interface
                      PRIVATE Boost::headers CLI11::CLI11 nlohmann_json::nlohmann_json)
target_include_directories(durcast_commands SYSTEM PRIVATE ${DURCAST_QUEUE_INCLUDE})

durcast_unit(durcast_commands parser COLD "src/command_line")
durcast_unit(durcast_commands http COLD "src/dashboard/http_server")
durcast_unit(durcast_commands per_event "src/(tables|commands/thin|latency/end_to_end|latency/measure|latency/transport)")
durcast_unit(durcast_commands commands COLD "src/.*")

add_executable(durcast src/main.cpp)
durcast_configure(durcast)
target_link_libraries(durcast PRIVATE durcast_commands)

if(DURCAST_BUILD_PYTHON)
  add_subdirectory(python)
endif()
