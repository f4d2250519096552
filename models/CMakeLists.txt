find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy REQUIRED)

durcast_library(models)
target_link_libraries(durcast_models PRIVATE hwy::hwy Threads::Threads)
# Only headers, which users of the installed library do not need.
target_link_libraries(durcast_models PRIVATE "$<BUILD_INTERFACE:Boost::headers;Eigen3::Eigen>")

durcast_unit(durcast_models optimiser COLD "src/(estimation/maximise|seasonal/spline)")
durcast_unit(durcast_models laws "src/laws/(burr|exponential.*|g.*|inverse.*|lognormal)")
durcast_unit(durcast_models adaptive "src/adaptive/.*")
durcast_unit(durcast_models per_spell "src/(model|spells_ahead|wait|shape|distribution|adaptive_linear/.*|diagnostics/(alarm|windows))")
durcast_unit(durcast_models horizon "src/horizon/.*")
# The recursions, in dynamics and latent, are compiled one at a time, so that they inline fully.
# These four share most of their code, and are seldom streamed, so they are one unit.
durcast_unit(durcast_models news_impact "src/dynamics/(news_impact|exacd|amacd|aacd|sniacd)")
durcast_unit(durcast_models estimation "src/(dynamics/recursion|latent/.*_(carlo|smoother|estimate)|estimation/.*|family|registry)")
durcast_unit(durcast_models statistics "src/(laws|numeric|evaluation|seasonal|diagnostics)/.*")

# Where two loops do one sum, as for a block and for a single spell, they must round alike.
set_property(SOURCE src/adaptive/network_vector.cpp src/adaptive/adaptive.cpp src/adaptive/state.cpp
             src/adaptive/first_waits.cpp
             ${CMAKE_CURRENT_BINARY_DIR}/units/adaptive.cxx APPEND PROPERTY COMPILE_OPTIONS -ffp-contract=off)

# The tool that makes src/adaptive/starter_weights.cpp. The tests run it, so that it keeps working.
add_executable(durcast_train_starter EXCLUDE_FROM_ALL
               training/train_starter.cpp training/simulated_stream.cpp)
durcast_configure(durcast_train_starter)
target_include_directories(durcast_train_starter PRIVATE interface src)
target_link_libraries(durcast_train_starter PRIVATE durcast_models Eigen3::Eigen Boost::headers)
