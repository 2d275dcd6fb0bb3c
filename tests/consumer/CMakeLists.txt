# A project outside ozd that uses it: installed, or from OZD_GIT_URL. It is
# written against release 0.1.
cmake_minimum_required(VERSION 3.22)
project(consumer CXX)

if(OZD_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(ozd GIT_REPOSITORY ${OZD_GIT_URL} GIT_TAG ${OZD_GIT_TAG})
  FetchContent_MakeAvailable(ozd)
else()
  find_package(ozd 0.1 REQUIRED COMPONENTS mpi)
  add_executable(on_mpi on_mpi.cc)
  target_link_libraries(on_mpi ozd::mpi)
endif()

add_executable(direct ../../examples/one_line_swap.cc)
target_link_libraries(direct ozd::ozd)

# The call of ceres::Solve is in a library that comes after ozd::swap.
add_library(program STATIC ../adapters/swap/plain_ceres_program.cc)
target_include_directories(program PRIVATE ../..)
find_package(Ceres REQUIRED)
target_link_libraries(program Ceres::ceres)
file(GENERATE OUTPUT empty.cc CONTENT "")
add_executable(swapped ${CMAKE_CURRENT_BINARY_DIR}/empty.cc)
target_link_libraries(swapped ozd::swap program)

# This one must not link: it has another alignment than ozd.
add_executable(swapped_avx EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/empty.cc)
target_compile_options(swapped_avx PRIVATE -mavx)
target_link_libraries(swapped_avx ozd::swap program)
