# Puts the package together in python/ of the build folder, from where it can be imported.
set(package ${PROJECT_BINARY_DIR}/python/durcast)
file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(durcast_python MODULE ${sources})
durcast_configure(durcast_python)
set_target_properties(durcast_python PROPERTIES PREFIX "" OUTPUT_NAME _native SUFFIX .abi3.so
                      LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden)
# The stable ABI of 3.11, so that one build serves every later Python.
target_compile_definitions(durcast_python PRIVATE Py_LIMITED_API=0x030B0000)
target_link_libraries(durcast_python PRIVATE durcast_commands Python3::Module)
# Another module's copy of Boost or fmt must never stand in for this one's.
target_link_options(durcast_python PRIVATE
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
durcast_unit(durcast_python python "python/src/.*")

file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/durcast
     durcast/*.py durcast/*.pyi durcast/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(name IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/durcast/${name} ${package}/${name} SYMBOLIC)
endforeach()
add_dependencies(durcast_python durcast)
file(CREATE_LINK ${PROJECT_BINARY_DIR}/durcast ${package}/_command SYMBOLIC)

add_custom_target(durcast_wheel DEPENDS durcast_python
                  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/backend/durcast_wheel.py
                          ${PROJECT_BINARY_DIR})
