# With no compiler, project() would stop before dependencies.cmake could say what else is missing.

set(saltus_languages C CXX ASM)
if(CMAKE_HOST_LINUX AND NOT (CMAKE_CXX_COMPILER OR CMAKE_TOOLCHAIN_FILE OR DEFINED ENV{CMAKE_TOOLCHAIN_FILE}))
  if("$ENV{CXX}" STREQUAL "")
    find_program(saltus_compiler NAMES CC c++ g++ clang++ icpx icx NO_CACHE)
  else()
    # A build by pip names the compiler that Python was built with, whether or not it is installed.
    get_filename_component(saltus_compiler "$ENV{CXX}" PROGRAM PROGRAM_ARGS saltus_compiler_flags)
  endif()
  if(NOT saltus_compiler)
    set(saltus_languages NONE)
  endif()
endif()
