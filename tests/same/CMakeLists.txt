# Part of the tests, or with OZD_REFERENCE a project of its own around another commit's source.
if(OZD_REFERENCE)
  cmake_minimum_required(VERSION 3.22)
  project(ozd_runs CXX)
  set(CMAKE_CXX_EXTENSIONS OFF)
  add_subdirectory(${OZD_REFERENCE} ozd EXCLUDE_FROM_ALL)
endif()

add_executable(ozd_runs interfaces.cc ozd_runs.cc problem.cc)
target_include_directories(ozd_runs PRIVATE ../..)
target_link_libraries(ozd_runs PRIVATE ozd::ozd)
target_compile_options(ozd_runs PRIVATE -O1)  # Builds sooner.
