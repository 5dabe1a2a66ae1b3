# All that a build for Windows holds: the FMU's runtime, which interprets its equations there.

# The system's own headers must stay out of sight, so those of Boost get a folder to themselves.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include)
file(CREATE_LINK ${SALTUS_BOOST_FOLDER}/boost ${PROJECT_BINARY_DIR}/include/boost SYMBOLIC)
add_library(Boost::headers INTERFACE IMPORTED)
target_include_directories(Boost::headers INTERFACE ${PROJECT_BINARY_DIR}/include)
add_library(Eigen3::Eigen INTERFACE IMPORTED)
target_include_directories(Eigen3::Eigen INTERFACE ${SALTUS_EIGEN_FOLDER})

# A unit has more sections than the plain object format can count.
add_compile_options(-Wa,-mbig-obj)
add_subdirectory(hybrid)

set(folder ${CMAKE_CURRENT_LIST_DIR})
add_custom_command(OUTPUT libsystem_math.a DEPENDS ${folder}/math.def VERBATIM
  COMMAND ${CMAKE_DLLTOOL} --input-def ${folder}/math.def --output-lib libsystem_math.a)
# Or it would be compiled to a call of itself.
set_source_files_properties(${folder}/sincos.c PROPERTIES COMPILE_OPTIONS -fno-builtin)

saltus_sources(sources engine/expression engine/codegen engine/model engine/fmi/runtime)
list(FILTER sources EXCLUDE REGEX x86_emitter)
add_library(saltus_fmu MODULE ${sources} engine/fmi/interface.cpp ${folder}/sincos.c cmake/unloading.c libsystem_math.a)
set_target_properties(saltus_fmu PROPERTIES PREFIX "" UNITY_BUILD_MODE GROUP)
target_include_directories(saltus_fmu PRIVATE engine/include)
target_link_libraries(saltus_fmu PRIVATE saltus_hybrid Boost::headers ${PROJECT_BINARY_DIR}/libsystem_math.a)
target_link_options(saltus_fmu PRIVATE -s -static LINKER:--gc-sections,--no-insert-timestamp)
