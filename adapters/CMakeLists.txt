add_library(ozd_adapters OBJECT
  ceres/constraints.cc
  ceres/cost_functions.cc
  ceres/covariance.cc
  ceres/last_pass.cc
  ceres/linear_covariance.cc
  ceres/measured_loss.cc
  ceres/norms.cc
  ceres/ownership.cc
  ceres/problem_internals.cc
  ceres/problem_layout.cc
  ceres/problem_objective.cc
  ceres/reporting.cc
  ceres/solve_gradient_problem.cc
  ceres/solve_problem.cc
  ceres/step_options.cc
  ceres/term_surrogate.cc
  ceres/type_names.cc
  derivatives/check.cc
  derivatives/check_derivatives.cc
  derivatives/checked_solve.cc
  derivatives/column_check.cc
  derivatives/false_zeros.cc
  derivatives/gate.cc
  derivatives/guards.cc
  derivatives/ledger.cc
  derivatives/loss_check.cc
  derivatives/mended_problem.cc
  derivatives/one_term_problem.cc
  derivatives/pattern.cc
  derivatives/report.cc
  derivatives/screen.cc
  derivatives/term_evaluator.cc
  flags/option_flags.cc
  solve.cc)
if(OZD_WITH_PROGRAMS)
  add_subdirectory(program)
endif()
target_include_directories(ozd_adapters PUBLIC include)
target_link_libraries(ozd_adapters PUBLIC ozd_plugin Ceres::ceres)
ozd_compile_together(ozd_adapters adapters ".")
ozd_compile_together(ozd_adapters derivatives "^derivatives/")
set(objects $<TARGET_OBJECTS:ozd_plugin> $<TARGET_OBJECTS:ozd_adapters>)

# ozd::ozd
add_library(ozd STATIC ${objects})
add_library(ozd::ozd ALIAS ozd)
target_compile_features(ozd PUBLIC cxx_std_17)
target_include_directories(ozd PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/ozd_plugin/include>
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(ozd PUBLIC Ceres::ceres Eigen3::Eigen Threads::Threads)
set(exported ozd)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/ozd)

add_subdirectory(swap)
if(TARGET ozd_swap)
  list(APPEND exported ozd_swap)
endif()

# ozd::mpi
if(OZD_WITH_MPI AND MPI_CXX_FOUND)
  add_library(ozd_mpi STATIC mpi/channel.cc mpi/mpi_runner.cc)
  add_library(ozd::mpi ALIAS ozd_mpi)
  set_target_properties(ozd_mpi PROPERTIES EXPORT_NAME mpi)
  target_include_directories(ozd_mpi
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/mpi/include>
    PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(ozd_mpi PUBLIC ozd MPI::MPI_CXX)
  if(NOT PROJECT_IS_TOP_LEVEL AND NOT OZD_INSTALL)
    set_target_properties(ozd_mpi PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endif()

# What the project's own programs share. It is not installed.
if(OZD_BUILD_TOOLS OR OZD_BUILD_EXAMPLES OR OZD_BUILD_TESTS)
  find_package(gflags REQUIRED)
  add_library(ozd_program_support STATIC flags/command_line.cc plot/plot.cc)
  target_compile_definitions(ozd_program_support PRIVATE
    OZD_VERSION="${PROJECT_VERSION}")
  target_include_directories(ozd_program_support PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(ozd_program_support PUBLIC ozd gflags)
  ozd_compile_together(ozd_program_support support ".")
endif()

if(OZD_BUILD_TOOLS)
  add_subdirectory(cli)
endif()
set(tools)
foreach(tool ozd_minimize ozd_preload ozd_preload_core)
  if(TARGET ${tool})
    list(APPEND tools ${tool})
  endif()
endforeach()

if(OZD_INSTALL)
  include(CMakePackageConfigHelpers)
  install(TARGETS ${exported} EXPORT ozdTargets)
  install(EXPORT ozdTargets NAMESPACE ozd:: DESTINATION ${package_directory})
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/ozd_plugin/include/ include/ TYPE INCLUDE)
  if(tools)
    install(TARGETS ${tools} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
  endif()
  if(TARGET ozd_mpi)
    install(TARGETS ozd_mpi EXPORT ozdMpiTargets)
    install(EXPORT ozdMpiTargets NAMESPACE ozd:: DESTINATION ${package_directory})
    install(DIRECTORY mpi/include/ TYPE INCLUDE)
  endif()
  configure_file(ozdConfig.cmake.in ozdConfig.cmake @ONLY)
  write_basic_package_version_file(ozdConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ozdConfig.cmake
                ${CMAKE_CURRENT_BINARY_DIR}/ozdConfigVersion.cmake
                swap/check_alignment.cc
          DESTINATION ${package_directory})
  include(packaging.cmake)
endif()
