find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_executable(durcast ${sources})
durcast_configure(durcast)
target_include_directories(durcast PRIVATE src)
target_compile_definitions(durcast PRIVATE DURCAST_VERSION="${PROJECT_VERSION}")
target_link_libraries(durcast PRIVATE durcast::durcast CLI11::CLI11 nlohmann_json::nlohmann_json)
