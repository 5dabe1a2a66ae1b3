# Builds the Windows runtime from these same sources whenever the command is built, so it is never stale.

include(ExternalProject)

find_program(SALTUS_MINGW x86_64-w64-mingw32-g++-posix)
if(NOT SALTUS_MINGW)
  message(FATAL_ERROR "The FMU's Windows binary needs MinGW. On Debian:\n  sudo apt install g++-mingw-w64-x86-64-posix")
endif()
get_target_property(eigen_folder Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
set(SALTUS_WINDOWS_BINARY ${PROJECT_BINARY_DIR}/windows/saltus_fmu.dll)
ExternalProject_Add(saltus_fmu_windows
  SOURCE_DIR ${PROJECT_SOURCE_DIR}
  BINARY_DIR ${PROJECT_BINARY_DIR}/windows
  # The empty flags keep out those that the environment has for the system's compiler.
  CMAKE_ARGS --toolchain ${CMAKE_CURRENT_LIST_DIR}/toolchain.cmake --log-level=WARNING -DCMAKE_BUILD_TYPE=Release
             -DCMAKE_C_FLAGS= -DCMAKE_CXX_FLAGS= -DCMAKE_EXE_LINKER_FLAGS= -DCMAKE_MODULE_LINKER_FLAGS=
             -DSALTUS_BOOST_FOLDER=${Boost_INCLUDE_DIRS} -DSALTUS_EIGEN_FOLDER=${eigen_folder}
  BUILD_ALWAYS ON
  BUILD_BYPRODUCTS ${SALTUS_WINDOWS_BINARY}
  INSTALL_COMMAND "")
