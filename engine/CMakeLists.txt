# From text to a model.
saltus_sources(sources text expression codegen model format language scenario)
if(NOT SALTUS_ASMJIT)
  list(FILTER sources EXCLUDE REGEX x86_emitter)
endif()
add_library(saltus_core STATIC ${sources} fmi/interface.cpp $<TARGET_OBJECTS:saltus_hybrid>)
target_include_directories(saltus_core PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/hybrid/include include)
target_link_libraries(saltus_core PRIVATE Boost::headers ${SALTUS_UTF8PROC} PUBLIC Threads::Threads)
target_link_options(saltus_core INTERFACE LINKER:--gc-sections)
file(GLOB blocks CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/blocks/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${blocks})
set(entries "")
foreach(block ${blocks})
  get_filename_component(name ${block} NAME_WE)
  file(READ ${block} text)
  string(APPEND entries "ShippedBlock{\"blocks.${name}\", R\"block(${text})block\"},\n")
endforeach()
file(CONFIGURE OUTPUT generated/blocks.inc CONTENT "@entries@" @ONLY)
target_include_directories(saltus_core PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
if(SALTUS_ASMJIT MATCHES "\\.so$")
  target_compile_definitions(saltus_core PRIVATE SALTUS_JIT=1)
  target_link_libraries(saltus_core PRIVATE ${SALTUS_ASMJIT} ${CMAKE_DL_LIBS})
elseif(SALTUS_ASMJIT)
  target_compile_definitions(saltus_core PRIVATE SALTUS_JIT=1 ASMJIT_STATIC)
  # Debian builds asmjit without -fPIC, and its one reference to `stderr` keeps it out of shared libraries. In a copy
  # of the archive, that reference goes to a variable of ours.
  set(relocatable ${CMAKE_CURRENT_BINARY_DIR}/libasmjit_relocatable.a)
  if(${SALTUS_ASMJIT} IS_NEWER_THAN ${relocatable})
    execute_process(COMMAND ${CMAKE_OBJCOPY} --redefine-sym stderr=saltus_asmjit_stderr ${SALTUS_ASMJIT} ${relocatable}
                    COMMAND_ERROR_IS_FATAL ANY)
  endif()
  target_link_libraries(saltus_core PRIVATE ${relocatable} ${CMAKE_DL_LIBS})
  target_link_options(saltus_core INTERFACE LINKER:--exclude-libs,libasmjit_relocatable.a:libutf8proc.a)
endif()

# The library that users link, from C++ or from C.
add_library(saltus_library SHARED capi/capi.cpp)
add_library(saltus::saltus ALIAS saltus_library)
set_target_properties(saltus_library PROPERTIES OUTPUT_NAME saltus EXPORT_NAME saltus VERSION ${PROJECT_VERSION} SOVERSION 0)
target_link_libraries(saltus_library PRIVATE $<BUILD_INTERFACE:$<LINK_LIBRARY:WHOLE_ARCHIVE,saltus_core>>)
target_compile_features(saltus_library INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
target_include_directories(saltus_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/hybrid/include> $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# What every FMU carries.
saltus_sources(sources fmi/runtime)
add_library(saltus_fmu MODULE ${sources})
set_target_properties(saltus_fmu PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY $<1:${CMAKE_CURRENT_BINARY_DIR}/runtime>)
target_link_libraries(saltus_fmu PRIVATE saltus_core)
target_link_options(saltus_fmu PRIVATE -s LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/fmi/runtime/exports.map)

# From a model to results.
saltus_sources(sources output plot compare sweep analysis)
add_library(saltus_tools STATIC ${sources})
target_link_libraries(saltus_tools PUBLIC saltus_core PRIVATE Eigen3::Eigen)
target_compile_definitions(saltus_tools PRIVATE FMT_HEADER_ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS plot/page.js)
file(READ plot/page.js script)
file(CONFIGURE OUTPUT generated/page_script.inc CONTENT "R\"js(@script@)js\"" @ONLY)
target_include_directories(saltus_tools PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)

saltus_sources(sources cli fmi/export)
add_executable(saltus_command ${sources} fmi/export/runtime.S)
add_dependencies(saltus_command saltus_fmu)
set_source_files_properties(fmi/export/runtime.S PROPERTIES
  OBJECT_DEPENDS ${CMAKE_CURRENT_BINARY_DIR}/runtime/saltus_fmu.so COMPILE_DEFINITIONS RUNTIME="$<TARGET_FILE:saltus_fmu>")
set_target_properties(saltus_command PROPERTIES OUTPUT_NAME saltus)
target_link_libraries(saltus_command PRIVATE saltus_tools ${SALTUS_MINIZIP} ${SALTUS_ZLIB})
target_compile_definitions(saltus_command PRIVATE FMT_HEADER_ONLY SPDLOG_FMT_EXTERNAL
  SALTUS_VERSION="${PROJECT_VERSION}" SALTUS_PROCESSOR="${CMAKE_SYSTEM_PROCESSOR}")
if(NOT SALTUS_SANITIZE)
  # Loading the shared C++ library takes as long as a short run.
  target_link_options(saltus_command PRIVATE -static-libstdc++ -static-libgcc)
endif()

set_target_properties(saltus_core saltus_fmu saltus_tools saltus_command PROPERTIES UNITY_BUILD_MODE GROUP)
if(SKBUILD OR SALTUS_PYTHON)
  add_subdirectory(python)
endif()
