# Everything is header-only or linked statically, so that what we ship needs only the system's C and C++ libraries.

find_package(Threads REQUIRED)
find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
foreach(header toml++/toml.h fmt/compile.h spdlog/logger.h CLI/App.hpp nlohmann/json.hpp utf8proc.h)
  string(MAKE_C_IDENTIFIER "SALTUS_DIR_${header}" folder)
  find_path(${folder} ${header} REQUIRED)
  include_directories(SYSTEM ${${folder}})
endforeach()
find_library(SALTUS_UTF8PROC NAMES libutf8proc.a utf8proc REQUIRED)
find_library(SALTUS_MINIZIP NAMES libminizip.a minizip REQUIRED)
find_library(SALTUS_ZLIB NAMES libz.a z REQUIRED)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  find_library(SALTUS_ASMJIT NAMES libasmjit.a asmjit REQUIRED)
endif()
