find_package(ZLIB REQUIRED)
find_library(DURCAST_CCTZ_LIBRARY cctz REQUIRED)

durcast_library(feeds)
target_link_libraries(durcast_feeds PRIVATE ZLIB::ZLIB ${DURCAST_CCTZ_LIBRARY} Threads::Threads)
