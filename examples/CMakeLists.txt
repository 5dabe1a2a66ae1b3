cmake_minimum_required(VERSION 3.25)
project(saltus_examples C CXX)

if(NOT TARGET saltus::saltus)
  find_package(saltus REQUIRED)
endif()

add_executable(ball ball.cpp)
add_executable(closed_loop_cpp closed_loop.cpp)
add_executable(closed_loop_c closed_loop.c)
foreach(example ball closed_loop_cpp closed_loop_c)
  target_link_libraries(${example} PRIVATE saltus::saltus)
endforeach()
