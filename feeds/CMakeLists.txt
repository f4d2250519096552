find_package(ZLIB REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(simdjson REQUIRED)
find_library(DURCAST_CCTZ_LIBRARY cctz REQUIRED)
find_library(DURCAST_NATS_LIBRARY nats REQUIRED)

durcast_library(feeds)
target_link_libraries(durcast_feeds PRIVATE Boost::headers OpenSSL::SSL simdjson::simdjson ZLIB::ZLIB
                      ${DURCAST_CCTZ_LIBRARY} ${DURCAST_NATS_LIBRARY} Threads::Threads)
