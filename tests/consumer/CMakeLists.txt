# A project outside durcast. It fetches durcast if given -DDURCAST_GIT=URL, and otherwise finds it.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(DURCAST_GIT)
  set(DURCAST_TAG main CACHE STRING "The branch, tag or commit to fetch")
  include(FetchContent)
  FetchContent_Declare(durcast GIT_REPOSITORY ${DURCAST_GIT} GIT_TAG ${DURCAST_TAG})
  FetchContent_MakeAvailable(durcast)
else()
  find_package(durcast REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE durcast::durcast)

add_executable(live live.cpp)
target_link_libraries(live PRIVATE durcast::durcast)

add_executable(study study.cpp)
target_link_libraries(study PRIVATE durcast::durcast)

add_library(plugin SHARED main.cpp)
target_link_libraries(plugin PRIVATE durcast::durcast)
