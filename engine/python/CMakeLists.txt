find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

set(CMAKE_UNITY_BUILD OFF)
nanobind_add_module(saltus_python NB_STATIC NB_SUPPRESS_WARNINGS NOMINSIZE module.cpp analysis.cpp)
target_compile_options(nanobind-static PRIVATE -w)
set_target_properties(saltus_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/saltus)
target_link_libraries(saltus_python PRIVATE saltus_tools)
target_compile_definitions(saltus_python PRIVATE SALTUS_VERSION="${PROJECT_VERSION}")

if(SKBUILD)
  # It shares libgcc_s with Python, which ends threads by unwinding them.
  saltus_make_portable(saltus_python LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
  file(GLOB licence ${nanobind_ROOT}/../../nanobind-*.dist-info/licenses/LICENSE ${nanobind_ROOT}/../../nanobind-*.dist-info/LICENSE)
  saltus_library_notice(nanobind nanobind BSD-3-Clause https://github.com/wjakob/nanobind ${licence})
  saltus_library_notice(robin_map robin-map MIT https://github.com/Tessil/robin-map
    ${nanobind_ROOT}/../ext/robin_map/include/tsl/robin_map.h)
  saltus_write_notices(${SALTUS_NOTICES}/wheel/third-party.txt "Saltus contains" ${SALTUS_COMMAND_LIBRARIES} nanobind robin_map)
  install(FILES ${SALTUS_NOTICES}/wheel/third-party.txt DESTINATION ${SKBUILD_METADATA_DIR}/licenses)
  install(TARGETS saltus_python LIBRARY DESTINATION saltus)
  install(TARGETS saltus_command RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  # With these, the build folder has a whole package to test.
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} saltus/*.py)
  foreach(module ${modules})
    configure_file(${module} ${PROJECT_BINARY_DIR}/python/${module} COPYONLY)
  endforeach()
endif()
