find_package(ZLIB REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(hwy REQUIRED)
find_package(simdjson REQUIRED)
find_library(DURCAST_CCTZ_LIBRARY cctz REQUIRED)
find_library(DURCAST_NATS_LIBRARY nats REQUIRED)
find_library(DURCAST_ZIP_LIBRARY zip REQUIRED)
find_library(DURCAST_ZSTD_LIBRARY zstd REQUIRED)
# Compression that only this library meets.
foreach(name archive brotlidec lz4 snappy)
  find_library(DURCAST_${name}_LIBRARY ${name} REQUIRED)
  list(APPEND codecs ${DURCAST_${name}_LIBRARY})
endforeach()

durcast_library(feeds)
target_link_libraries(durcast_feeds PRIVATE hwy::hwy OpenSSL::SSL simdjson::simdjson ZLIB::ZLIB
                      ${DURCAST_CCTZ_LIBRARY} ${DURCAST_NATS_LIBRARY} ${DURCAST_ZIP_LIBRARY}
                      ${DURCAST_ZSTD_LIBRARY} ${codecs} Threads::Threads)
# Only headers, which users of the installed library do not need.
target_link_libraries(durcast_feeds PRIVATE "$<BUILD_INTERFACE:Boost::headers>")

durcast_unit(durcast_feeds websocket COLD "src/(live/websocket_client|serve/exchange_server)")
durcast_unit(durcast_feeds sockets "src/(live|serve)/.*")
durcast_unit(durcast_feeds plain_rows "src/table/plain_rows")
durcast_unit(durcast_feeds rows "src/(table/(table|row_decoder)|text/row_reader)")
durcast_unit(durcast_feeds finding COLD "src/table/(finding/.*|column_finder|table_start|json_layouts)")
durcast_unit(durcast_feeds order "src/(order/(order_check|stamp_check|merge)|formats/event_reader)")
durcast_unit(durcast_feeds values "src/(text/(stamp|decimal|printing)|wire/block)")
durcast_unit(durcast_feeds tables "src/(text|table)/.*")
durcast_unit(durcast_feeds parquet "src/(parquet|columns)/.*")
durcast_unit(durcast_feeds files "src/.*")
set_property(SOURCE src/table/plain_rows.cpp ${CMAKE_CURRENT_BINARY_DIR}/units/plain_rows.cxx
             APPEND PROPERTY COMPILE_OPTIONS ${DURCAST_PREFETCH_TO_WRITE})
