find_package(ZLIB REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(hwy REQUIRED)
find_package(simdjson REQUIRED)
find_library(DURCAST_CCTZ_LIBRARY cctz REQUIRED)
find_library(DURCAST_NATS_LIBRARY nats REQUIRED)
find_library(DURCAST_ZSTD_LIBRARY zstd REQUIRED)
# Compression and text encodings, which only this library meets.
foreach(name archive brotlidec lz4 snappy uchardet)
  find_library(DURCAST_${name}_LIBRARY ${name} REQUIRED)
  list(APPEND codecs ${DURCAST_${name}_LIBRARY})
endforeach()

durcast_library(feeds)
target_link_libraries(durcast_feeds PRIVATE hwy::hwy OpenSSL::SSL simdjson::simdjson ZLIB::ZLIB
                      ${DURCAST_CCTZ_LIBRARY} ${DURCAST_NATS_LIBRARY} ${DURCAST_ZSTD_LIBRARY}
                      ${codecs} Threads::Threads)
# Only headers, which users of the installed library do not need.
target_link_libraries(durcast_feeds PRIVATE "$<BUILD_INTERFACE:Boost::headers>")

durcast_unit(durcast_feeds websocket COLD "src/(live/websocket_client|serve/exchange_server)")
durcast_unit(durcast_feeds sockets "src/(live|serve)/.*")
durcast_unit(durcast_feeds plain_rows "src/decoding/plain_rows")
durcast_unit(durcast_feeds rows "src/(decoding/row_decoder|table/(table|delimited_rows|json_rows)|text/row_reader)")
durcast_unit(durcast_feeds finding COLD "src/(finding/.*|table/(header|sampler))")
durcast_unit(durcast_feeds order "src/(order/.*|events/event_reader)")
durcast_unit(durcast_feeds values "src/(text/(stamp|decimal|printing)|wire/block)")
durcast_unit(durcast_feeds tables "src/(text|cells|decoding|table)/.*")
durcast_unit(durcast_feeds parquet "src/(parquet|columns)/.*")
durcast_unit(durcast_feeds files "src/.*")
set_property(SOURCE src/decoding/plain_rows.cpp ${CMAKE_CURRENT_BINARY_DIR}/units/plain_rows.cxx
             APPEND PROPERTY COMPILE_OPTIONS ${DURCAST_PREFETCH_TO_WRITE})
