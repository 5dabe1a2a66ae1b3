# Binaries that leave the machine that built them: the FMU's runtime, and what the wheel holds.

include(${CMAKE_CURRENT_LIST_DIR}/old_glibc/stubs.cmake)

set(SALTUS_GLIBC_STUBS "")
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64" AND CMAKE_SIZEOF_VOID_P EQUAL 8
   AND CMAKE_READELF AND NOT CMAKE_CROSSCOMPILING AND NOT SALTUS_SANITIZE)
  saltus_make_stubs(SALTUS_GLIBC_STUBS ${PROJECT_BINARY_DIR}/old_glibc)
endif()

# usage: saltus_make_portable(TARGET [LINK_OPTION...])
# Makes a target carry its own C++ library, and where there are stubs, need no more than glibc 2.28.
function(saltus_make_portable target)
  # A sanitizer brings the shared C++ library with it.
  if(SALTUS_SANITIZE OR "${CMAKE_CXX_FLAGS}" MATCHES "-fsanitize")
    return()
  endif()
  target_link_options(${target} PRIVATE -static-libstdc++ ${ARGN})
  get_target_property(type ${target} TYPE)
  if(type STREQUAL "MODULE_LIBRARY")
    target_sources(${target} PRIVATE ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/unloading.c)
  endif()
  if(NOT SALTUS_GLIBC_STUBS)
    return()
  endif()
  set(folder ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/old_glibc)
  set(shims ${folder}/shims.c)
  if(type STREQUAL "EXECUTABLE")
    list(APPEND shims ${folder}/start.c)
    target_link_options(${target} PRIVATE LINKER:--wrap=__libc_start_main)
  endif()
  target_sources(${target} PRIVATE ${shims})
  set_target_properties(${target} PROPERTIES C_VISIBILITY_PRESET hidden)
  # The linker takes the first library of each name, so these hide the system's. As options they leave no search path.
  target_link_options(${target} PRIVATE LINKER:--push-state,--no-as-needed ${SALTUS_GLIBC_STUBS} LINKER:--pop-state)
  set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS ${SALTUS_GLIBC_STUBS})
endfunction()
