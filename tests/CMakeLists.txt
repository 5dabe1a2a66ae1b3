find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)

# With Clang 22 or later, doctest would name tests by their lines, which clash among the files of one unit.
add_compile_definitions(DOCTEST_COUNTER=__COUNTER__)

saltus_sources(sources hybrid engine)
add_executable(saltus_tests main.cpp allocations.cpp ../engine/capi/capi.cpp ${sources})
set_target_properties(saltus_tests PROPERTIES UNITY_BUILD_MODE GROUP)
target_link_libraries(saltus_tests PRIVATE saltus_tools Eigen3::Eigen)
target_compile_definitions(saltus_tests PRIVATE SALTUS_ROOT="${PROJECT_SOURCE_DIR}")
# The tests' own code need not be fast, and compiles in half the time this way.
target_compile_options(saltus_tests PRIVATE -O0)

# Except for the reference time-stepper. Options on single files would take them out of their unit, hence a target.
saltus_sources(coupled_sources coupled)
add_library(saltus_coupled_tests OBJECT ${coupled_sources})
set_target_properties(saltus_coupled_tests PROPERTIES UNITY_BUILD_MODE GROUP)
target_link_libraries(saltus_coupled_tests PRIVATE saltus_tools)
target_compile_options(saltus_coupled_tests PRIVATE -O2)
target_link_libraries(saltus_tests PRIVATE saltus_coupled_tests)
add_test(NAME unit COMMAND saltus_tests)

set(check ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/check_cases.py)
set(cases ${CMAKE_CURRENT_SOURCE_DIR}/cases ${PROJECT_SOURCE_DIR}/scenarios ${PROJECT_SOURCE_DIR}/tools/workloads)
add_test(NAME cases COMMAND ${check} $<TARGET_FILE:saltus_command> ${cases})
add_test(NAME cases_interpreted COMMAND ${check} "$<TARGET_FILE:saltus_command> --no-jit" ${cases})
