find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy REQUIRED)

durcast_library(models)
# Highway includes each kernel's source file once per instruction set, by this path.
target_include_directories(durcast_models PRIVATE src)
target_link_libraries(durcast_models PRIVATE hwy::hwy Threads::Threads)
# Only headers, which users of the installed library do not need.
target_link_libraries(durcast_models PRIVATE "$<BUILD_INTERFACE:Boost::headers;Eigen3::Eigen>")
