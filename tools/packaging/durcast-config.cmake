# The libraries are static, so what they use is linked into their users too.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(fmt)
find_dependency(hwy)
find_dependency(OpenSSL)
find_dependency(simdjson)
find_dependency(ZLIB)

include(${CMAKE_CURRENT_LIST_DIR}/durcast-targets.cmake)
