# A project outside ozd that uses it: installed, or from OZD_GIT_URL.
cmake_minimum_required(VERSION 3.22)
project(consumer CXX)
file(CONFIGURE OUTPUT empty.cc CONTENT "")
set(empty ${CMAKE_CURRENT_BINARY_DIR}/empty.cc)
set(root ${CMAKE_CURRENT_SOURCE_DIR}/../..)

if(CERES_IN_TREE)
  add_subdirectory(ceres_in_tree)
else()
  find_package(Ceres REQUIRED)
endif()

if(OZD_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(ozd GIT_REPOSITORY ${OZD_GIT_URL} GIT_TAG ${OZD_GIT_TAG})
  FetchContent_MakeAvailable(ozd)
else()
  find_package(ozd 0.1 REQUIRED COMPONENTS mpi)
  add_executable(on_mpi on_mpi.cc)
  target_link_libraries(on_mpi ozd::mpi)
endif()

add_executable(direct ${root}/examples/one_line_swap.cc)
target_link_libraries(direct ozd::ozd)

# The call of ceres::Solve is in a library that comes after ozd::swap.
add_library(program STATIC ${root}/tests/adapters/swap/plain_ceres_program.cc)
target_include_directories(program PRIVATE ${root})
target_link_libraries(program Ceres::ceres)
set_target_properties(program PROPERTIES POSITION_INDEPENDENT_CODE ON)
add_executable(swapped ${empty})
target_link_libraries(swapped ozd::swap program)

# This one must not link: it has another alignment than ozd.
add_executable(swapped_avx EXCLUDE_FROM_ALL ${empty})
target_compile_options(swapped_avx PRIVATE -mavx)
target_link_libraries(swapped_avx ozd::swap program)

add_library(program_without_rtti STATIC ${root}/tests/adapters/swap/many_calls_program.cc)
target_include_directories(program_without_rtti PRIVATE ${root})
target_compile_options(program_without_rtti PRIVATE -fno-rtti)
target_link_libraries(program_without_rtti Ceres::ceres)
add_executable(without_rtti ${empty})
target_link_libraries(without_rtti program_without_rtti ozd::swap)

add_executable(host host.cc)
target_link_libraries(host ${CMAKE_DL_LIBS})

add_subdirectory(old_policies)
