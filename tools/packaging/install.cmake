# What `cmake --install` puts in place, and the two Debian packages that CPack makes of it.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/durcast)
install(TARGETS durcast_feeds durcast_models durcast_engine durcast_all EXPORT durcast-targets
        COMPONENT dev INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT durcast-targets NAMESPACE durcast:: DESTINATION ${cmake_folder} COMPONENT dev)
write_basic_package_version_file(durcast-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES tools/packaging/durcast-config.cmake ${PROJECT_BINARY_DIR}/durcast-config-version.cmake
        DESTINATION ${cmake_folder} COMPONENT dev)
install(DIRECTORY feeds/include/ models/include/ engine/include/ TYPE INCLUDE COMPONENT dev)

if(DURCAST_BUILD_TOOLS)
  set(made ${PROJECT_BINARY_DIR}/manual)
  file(MAKE_DIRECTORY ${made})
  add_custom_command(
    OUTPUT ${made}/durcast.1.gz ${made}/durcast ${made}/durcast.fish
    COMMAND $<TARGET_FILE:durcast> manual | gzip -9n > durcast.1.gz
    COMMAND $<TARGET_FILE:durcast> manual --completion bash > durcast
    COMMAND $<TARGET_FILE:durcast> manual --completion fish > durcast.fish
    DEPENDS durcast WORKING_DIRECTORY ${made})
  add_custom_target(durcast_manual ALL DEPENDS ${made}/durcast.1.gz)

  set(data ${CMAKE_INSTALL_DATADIR})
  install(TARGETS durcast COMPONENT program)
  install(FILES ${made}/durcast.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT program)
  install(FILES ${made}/durcast DESTINATION ${data}/bash-completion/completions COMPONENT program)
  install(FILES ${made}/durcast.fish DESTINATION ${data}/fish/vendor_completions.d COMPONENT program)
  install(FILES README.md CHANGELOG.md TYPE DOC COMPONENT program)
  install(DIRECTORY docs TYPE DOC COMPONENT program)
  install(FILES tools/packaging/durcast.service tools/packaging/alerts.yml
          DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples COMPONENT program)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The durcast project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME durcast)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_DEPENDS "tzdata, ca-certificates")
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SUGGESTS nats-server)
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION "The durcast command, for replayed and live feeds of ticks.")
set(CPACK_DEBIAN_DEV_PACKAGE_NAME libdurcast-dev)
set(CPACK_DEBIAN_DEV_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEV_PACKAGE_DEPENDS
    "tzdata, libarchive-dev, libbrotli-dev, libcctz-dev, libfmt-dev, libhwy-dev, liblz4-dev, libnats-dev, libsimdjson-dev, libsnappy-dev, libssl-dev, libuchardet-dev, libzstd-dev, zlib1g-dev")
set(CPACK_DEBIAN_DEV_DESCRIPTION "The C++20 headers, static libraries and CMake package.")
include(CPack)
