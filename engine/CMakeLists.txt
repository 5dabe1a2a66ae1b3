# From text to a model.
saltus_sources(sources text expression scenario)
if(NOT SALTUS_ASMJIT)
  list(FILTER sources EXCLUDE REGEX x86_emitter)
endif()
add_library(saltus_core STATIC ${sources} $<TARGET_OBJECTS:saltus_hybrid>)
set_target_properties(saltus_core PROPERTIES UNITY_BUILD_MODE GROUP)
target_include_directories(saltus_core PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/hybrid/include include)
target_link_libraries(saltus_core PRIVATE Boost::headers ${SALTUS_UTF8PROC} PUBLIC Threads::Threads)
target_link_options(saltus_core INTERFACE LINKER:--gc-sections)
if(SALTUS_ASMJIT)
  target_compile_definitions(saltus_core PRIVATE SALTUS_JIT=1 ASMJIT_STATIC)
  # Debian builds asmjit without -fPIC, and its one reference to `stderr` keeps it out of shared libraries. In a copy
  # of the archive, that reference goes to a variable of ours.
  set(relocatable ${CMAKE_CURRENT_BINARY_DIR}/libasmjit_relocatable.a)
  execute_process(COMMAND ${CMAKE_OBJCOPY} --redefine-sym stderr=saltus_asmjit_stderr ${SALTUS_ASMJIT} ${relocatable}
                  COMMAND_ERROR_IS_FATAL ANY)
  target_link_libraries(saltus_core PRIVATE ${relocatable} ${CMAKE_DL_LIBS})
  target_link_options(saltus_core INTERFACE LINKER:--exclude-libs,libasmjit_relocatable.a:libutf8proc.a)
endif()

# From a model to results, and the command.
saltus_sources(sources output plot study cli)
list(FILTER sources EXCLUDE REGEX cli/main.cpp)
add_library(saltus_tools STATIC ${sources})
set_target_properties(saltus_tools PROPERTIES UNITY_BUILD_MODE GROUP)
target_link_libraries(saltus_tools PUBLIC saltus_core)
target_compile_definitions(saltus_tools PRIVATE FMT_HEADER_ONLY SPDLOG_FMT_EXTERNAL SALTUS_VERSION="${PROJECT_VERSION}")

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS plot/page.js)
file(READ plot/page.js script)
file(CONFIGURE OUTPUT generated/page_script.inc CONTENT "R\"js(@script@)js\"" @ONLY)
target_include_directories(saltus_tools PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)

add_executable(saltus_command cli/main.cpp)
set_target_properties(saltus_command PROPERTIES OUTPUT_NAME saltus)
target_link_libraries(saltus_command PRIVATE saltus_tools)
if(NOT SALTUS_SANITIZE)
  # Loading the shared C++ library takes as long as a short run.
  target_link_options(saltus_command PRIVATE -static-libstdc++ -static-libgcc)
endif()
