find_package(hwy REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(DURCAST_QUEUE_INCLUDE blockingconcurrentqueue.h
          PATH_SUFFIXES concurrentqueue concurrentqueue/moodycamel REQUIRED)

durcast_library(engine)
target_include_directories(durcast_engine SYSTEM PRIVATE ${DURCAST_QUEUE_INCLUDE})
target_link_libraries(durcast_engine PUBLIC durcast::feeds durcast::models
                      PRIVATE hwy::hwy Threads::Threads)
# Only headers, which users of the installed library do not need.
target_link_libraries(durcast_engine PRIVATE "$<BUILD_INTERFACE:Boost::headers;nlohmann_json::nlohmann_json>")
target_link_libraries(durcast_engine PRIVATE "$<BUILD_INTERFACE:durcast_feeds_interface;durcast_models_interface>")

durcast_unit(durcast_engine json COLD "src/(core/model_file/.*|.*json.*)")
durcast_unit(durcast_engine dispatch "src/core/dispatch/dispatcher")
durcast_unit(durcast_engine cutting "src/core/(thinning/(cutter|symbol_thinner)|volatility/(horizon_(tracker|set|judge)|symbol_clock))")
durcast_unit(durcast_engine shard "src/core/(shard/(shard|symbol_engine|stream_forecaster)|dispatch/(pipeline|merge))")
durcast_unit(durcast_engine thinner "src/core/thinning/(thinner|spell_counter)")
durcast_unit(durcast_engine core "src/(core|studies|threads)/.*")
durcast_unit(durcast_engine commands "src/commands/.*")
durcast_unit(durcast_engine formats "src/service/output/(text_formats|binary_format|fields)")
durcast_unit(durcast_engine service "src/service/.*")

# A rule that is compiled in two places must round alike in both.
target_compile_options(durcast_engine PRIVATE -ffp-contract=off)
target_compile_options(durcast_engine PRIVATE ${DURCAST_PREFETCH_TO_WRITE})
