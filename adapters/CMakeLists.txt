add_library(ozd_adapters OBJECT
  ceres/constraints.cc
  ceres/cost_functions.cc
  ceres/covariance.cc
  ceres/evaluation_callback.cc
  ceres/linear_covariance.cc
  ceres/ownership.cc
  ceres/problem_layout.cc
  ceres/problem_objective.cc
  ceres/reporting.cc
  ceres/solve_gradient_problem.cc
  ceres/solve_problem.cc
  ceres/stale_cache.cc
  ceres/step_options.cc
  ceres/term_surrogate.cc
  ceres/type_names.cc
  derivatives/check.cc
  derivatives/check_derivatives.cc
  derivatives/checked_solve.cc
  derivatives/column_check.cc
  derivatives/ledger.cc
  derivatives/mended_problem.cc
  derivatives/one_term_problem.cc
  derivatives/pattern.cc
  derivatives/report.cc
  derivatives/screen.cc
  derivatives/term_evaluator.cc
  flags/option_flags.cc
  solve.cc)
add_subdirectory(program)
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
set(exported ozd ozd_swap)

# What ozd::swap and libozd_preload.so share. It counts the process's calls, so it
# stays out of ozd::ozd, which has no global state.
add_library(ozd_swap_layer OBJECT
  swap/call_report.cc swap/swap_flags.cc swap/swapped_covariance.cc swap/swapped_solve.cc)
target_link_libraries(ozd_swap_layer PRIVATE ozd_adapters)
ozd_compile_together(ozd_swap_layer swap ".")

# ozd::swap. Asking for the wrappers as undefined symbols pulls them in wherever
# the caller's own libraries stand on the link line.
file(READ swap/entry_points.cc entry_points)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS swap/entry_points.cc)
string(REGEX MATCHALL "_ZNK?5ceres[A-Za-z0-9_]+" symbols "${entry_points}")
list(GET symbols 0 first_symbol)
list(TRANSFORM symbols PREPEND LINKER:--wrap=)
add_library(ozd_swap STATIC swap/entry_points.cc $<TARGET_OBJECTS:ozd_swap_layer>)
add_library(ozd::swap ALIAS ozd_swap)
set_target_properties(ozd_swap PROPERTIES EXPORT_NAME swap)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/ozd)
target_sources(ozd_swap INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/swap/check_alignment.cc>
  $<INSTALL_INTERFACE:${package_directory}/check_alignment.cc>)
target_include_directories(ozd_swap PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(ozd_swap PUBLIC ozd)
target_link_options(ozd_swap INTERFACE ${symbols} LINKER:--undefined=__wrap_${first_symbol})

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

get_target_property(ceres_file Ceres::ceres LOCATION)
cmake_path(GET ceres_file PARENT_PATH ceres_directory)

if(OZD_BUILD_TOOLS)
  # libozd_preload.so must link the shared Ceres: with the static one,
  # ceres::Solve would be defined twice. Debian's Ceres::ceres is static, and has
  # the shared library beside it.
  get_target_property(ceres_type Ceres::ceres TYPE)
  if(ceres_type STREQUAL SHARED_LIBRARY)
    set(shared_ceres Ceres::ceres)
  elseif(EXISTS ${ceres_directory}/libceres.so)
    # The static library's dependencies include the one that Ceres logs with.
    get_target_property(logging Ceres::ceres INTERFACE_LINK_LIBRARIES)
    list(FILTER logging INCLUDE REGEX "glog|^absl::")
    set(shared_ceres ${ceres_directory}/libceres.so ${logging})
  endif()
  if(shared_ceres)
    add_library(ozd_preload MODULE
      swap/entry_points.cc swap/loaded_ceres.cc swap/preloaded_process.cc
      $<TARGET_OBJECTS:ozd_swap_layer> ${objects})
    target_include_directories(ozd_preload PRIVATE
      $<TARGET_PROPERTY:ozd_adapters,INCLUDE_DIRECTORIES>)
    target_compile_definitions(ozd_preload PRIVATE
      $<TARGET_PROPERTY:ozd_adapters,COMPILE_DEFINITIONS> OZD_PRELOAD)
    target_link_libraries(ozd_preload PRIVATE
      ${shared_ceres} Eigen3::Eigen Threads::Threads ${CMAKE_DL_LIBS})
    target_link_options(ozd_preload PRIVATE
      LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/swap/preload.map)
    set_target_properties(ozd_preload PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    list(APPEND tools ozd_preload)
    set(OZD_SHARED_CERES ${shared_ceres} PARENT_SCOPE)
  else()
    message(STATUS "ozd: no shared Ceres library, so no libozd_preload.so")
  endif()

  add_subdirectory(cli)
  if(TARGET ozd_minimize)
    list(APPEND tools ozd_minimize)
  endif()
endif()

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
