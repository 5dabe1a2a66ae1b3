cmake_minimum_required(VERSION 3.25)
project(saltus VERSION 0.1.0 DESCRIPTION "Simulates hybrid systems: differential equations that switch and jump" LANGUAGES C CXX)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

option(SALTUS_TESTS "Build the tests and the examples" OFF)
option(SALTUS_BENCHMARK "Build the benchmark, which needs SUNDIALS" OFF)
option(SALTUS_WERROR "Treat warnings as errors" OFF)
set(SALTUS_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(GNUInstallDirs)
include(cmake/settings.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(hybrid)
add_subdirectory(engine)

if(SALTUS_BENCHMARK)
  add_subdirectory(tools/benchmarks)
endif()

if(SALTUS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
