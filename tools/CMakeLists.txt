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

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_executable(durcast ${sources} ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
durcast_configure(durcast)
target_include_directories(durcast PRIVATE src)
target_compile_definitions(durcast PRIVATE DURCAST_VERSION="${PROJECT_VERSION}")
target_link_libraries(durcast PRIVATE durcast::durcast Boost::headers CLI11::CLI11
                      nlohmann_json::nlohmann_json)
target_link_libraries(durcast PRIVATE durcast_feeds_interface durcast_models_interface
                      durcast_engine_interface)
target_include_directories(durcast SYSTEM PRIVATE ${DURCAST_QUEUE_INCLUDE})

durcast_unit(durcast parser COLD "src/command_line")
durcast_unit(durcast http COLD "src/dashboard/http_server")
durcast_unit(durcast per_event "src/(input|input_summary|read_feed|commands/thin|latency/end_to_end|latency/measure|latency/transport)")
durcast_unit(durcast commands COLD "src/.*")
