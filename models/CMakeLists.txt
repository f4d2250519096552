find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy REQUIRED)

durcast_library(models)
target_link_libraries(durcast_models PRIVATE hwy::hwy Threads::Threads)
# Only headers, which users of the installed library do not need.
target_link_libraries(durcast_models PRIVATE "$<BUILD_INTERFACE:Boost::headers;Eigen3::Eigen>")

durcast_unit(durcast_models optimiser COLD "src/estimation/maximise")
durcast_unit(durcast_models dynamics "src/(dynamics|laws|latent)/.*")
durcast_unit(durcast_models streaming "src/.*")
