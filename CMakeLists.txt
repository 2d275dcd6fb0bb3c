cmake_minimum_required(VERSION 3.22)
# Ceres's package files need C to look for BLAS.
project(ozd VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "The derivative-free minimizer for Ceres Solver")

option(OZD_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(OZD_BUILD_EXAMPLES "Build the examples and demos" ${PROJECT_IS_TOP_LEVEL})
option(OZD_BUILD_TOOLS "Build ozd_minimize and libozd_preload.so" ${PROJECT_IS_TOP_LEVEL})
option(OZD_BUILD_BENCHMARKS "Build the benchmarks, which need NLopt and pagmo" OFF)
option(OZD_WITH_MPI "Build ozd::mpi if MPI is found" ON)
option(OZD_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
  endif()
  set(CMAKE_CXX_STANDARD 17)
  set(CMAKE_CXX_EXTENSIONS OFF)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  add_compile_options(-Wall -Wextra -Wpedantic)
elseif(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  get_directory_property(inherited_options COMPILE_OPTIONS)
  if(NOT "${CMAKE_CXX_FLAGS};${inherited_options}" MATCHES "(^|[ ;:])-O")
    message(WARNING "ozd: this project has no build type, so ozd is built without "
                    "optimization and is many times slower. Configure with "
                    "-DCMAKE_BUILD_TYPE=Release, or with Debug if that is meant.")
  endif()
endif()
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
find_package(Threads REQUIRED)
# Ceres first, which picks the Eigen that it was built with. No one request for a
# version is met by both Eigen 3.4 and Eigen 5.
find_package(Ceres 2.1 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "ozd needs Eigen 3.4 or later, and found ${Eigen3_VERSION}.")
endif()
if(OZD_WITH_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()

# Reading Eigen's and Ceres's headers is most of the time that a file takes.
function(ozd_precompile target)
  target_precompile_headers(${target} PRIVATE <Eigen/Core> ${ARGN})
endfunction()

# Compiles as one file the sources that match a pattern, so that they share Eigen's instantiations.
# The names in their unnamed namespaces must therefore differ. CMAKE_UNITY_BUILD=OFF undoes it.
function(ozd_compile_together target group pattern)
  if(NOT DEFINED CMAKE_UNITY_BUILD OR CMAKE_UNITY_BUILD)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "${pattern}")
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endif()
endfunction()

add_subdirectory(ozd_plugin)
add_subdirectory(adapters)
if(OZD_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(OZD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
