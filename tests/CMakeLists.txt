find_package(GTest REQUIRED)
include(GoogleTest)

add_library(ozd_test_support STATIC
  support/bundle_scene.cc
  support/kinked_problem.cc
  support/kinked_problems.cc
  support/look_up_problems.cc
  support/scan_scene.cc)
ozd_compile_together(ozd_test_support scenes ".")
target_link_libraries(ozd_test_support PUBLIC ozd_program_support)
target_compile_definitions(ozd_test_support PUBLIC
  OZD_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")

function(ozd_add_gtest name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE ozd_test_support GTest::gmock_main)
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O1>)  # Builds sooner.
endfunction()

# Runs a command, and passes if its output matches.
function(ozd_expect name pattern)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES PASS_REGULAR_EXPRESSION "${pattern}"
                       FAIL_REGULAR_EXPRESSION "Sanitizer|runtime error")
endfunction()

# The files that start threads, which are all that ThreadSanitizer needs.
ozd_add_gtest(ozd_tests
  adapters/ceres/cost_functions_test.cc
  adapters/ceres/solve_gradient_problem_test.cc
  adapters/ceres/solve_test.cc
  adapters/ceres/sparse_test.cc
  adapters/ceres/user_cases_test.cc
  adapters/derivatives/checked_solve_test.cc
  adapters/program/external_program_test.cc
  ozd_plugin/ask_tell_test.cc
  ozd_plugin/batch_size_test.cc
  ozd_plugin/constraints/constraints_test.cc
  ozd_plugin/constraints/loud_noise_test.cc
  ozd_plugin/constraints/trust_test.cc
  ozd_plugin/grid/constrained_grid_test.cc
  ozd_plugin/grid/grid_test.cc
  ozd_plugin/journal/journal_test.cc
  ozd_plugin/minimize_test.cc
  ozd_plugin/promises_test.cc
  ozd_plugin/control/global_search_test.cc)
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
  target_sources(ozd_tests PRIVATE
    adapters/ceres/beside_ceres_test.cc
    adapters/ceres/constraints_test.cc
    adapters/ceres/covariance_test.cc
    adapters/ceres/hidden_norms_test.cc
    adapters/ceres/look_ups_test.cc
    adapters/ceres/no_harm_test.cc
    adapters/ceres/norms_test.cc
    adapters/ceres/sparse_kinds_test.cc
    adapters/derivatives/check_derivatives_test.cc
    adapters/derivatives/checked_kinds_test.cc
    adapters/flags/option_flags_test.cc
    adapters/program/output_test.cc
    ozd_plugin/constraints/ends_test.cc
    ozd_plugin/constraints/parts_test.cc
    ozd_plugin/control/controller_test.cc
    ozd_plugin/control/hard_kinds_test.cc
    ozd_plugin/control/many_kinks_test.cc
    ozd_plugin/control/parts_test.cc
    ozd_plugin/control/stopping_test.cc
    ozd_plugin/control/true_ends_test.cc
    ozd_plugin/control/verdict_test.cc
    ozd_plugin/core/memory_test.cc
    ozd_plugin/core/trace_test.cc
    ozd_plugin/differences/differences_test.cc
    ozd_plugin/limits_test.cc
    ozd_plugin/noise/roughness_test.cc
    ozd_plugin/paper/paper_rule_test.cc
    ozd_plugin/paper/theory_test.cc
    ozd_plugin/phases/fitted_test.cc
    ozd_plugin/phases/phases_test.cc
    ozd_plugin/steps/elastic_step_test.cc
    ozd_plugin/steps/linear_test.cc
    ozd_plugin/steps/samplers_test.cc
    ozd_plugin/steps/steps_test.cc
    ozd_plugin/survey/survey_test.cc
    ozd_plugin/verdict/tests_test.cc)
endif()
ozd_compile_together(ozd_tests method "^ozd_plugin/")
ozd_compile_together(ozd_tests parts "^ozd_plugin/(core|differences|noise|paper|phases|steps)/")
ozd_compile_together(ozd_tests verdict "^ozd_plugin/(survey/|verdict/|(constraints|control)/(parts|ends|true_ends))")
ozd_compile_together(ozd_tests adapters "^adapters/")
ozd_precompile(ozd_tests <ceres/ceres.h> <gmock/gmock.h>)
gtest_discover_tests(ozd_tests DISCOVERY_MODE PRE_TEST)

ozd_add_gtest(ozd_guest_test adapters/guest/guest_test.cc adapters/guest/spied_program.cc)
target_link_libraries(ozd_guest_test PRIVATE ozd_families)
ozd_compile_together(ozd_guest_test guest ".")
add_test(NAME Guest.Properties COMMAND ozd_guest_test)

add_test(NAME Includes.PointOneWay COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/includes.sh)

# Open MPI 4 or 5, with any number of cores. The ranks talk over the loopback.
# The launcher of version 5 will not start if it is kept to that too.
set(mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_plm=isolated OMPI_MCA_pml=ob1
  OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_oob_tcp_if_include=lo
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)
if(TARGET ozd_mpi)
  add_executable(ozd_mpi_test adapters/mpi/mpi_test.cc)
  target_link_libraries(ozd_mpi_test PRIVATE ozd_test_support ozd::mpi GTest::gmock)
  add_test(NAME Mpi.FourRanks COMMAND ${MPIEXEC_EXECUTABLE} -n 4 $<TARGET_FILE:ozd_mpi_test>)
  set_tests_properties(Mpi.FourRanks PROPERTIES ENVIRONMENT "${mpi_environment}" TIMEOUT 120)
endif()

if(TARGET ozd_minimize)
  add_subdirectory(adapters/cli)
endif()

if(TARGET ozd_swap)
  add_subdirectory(adapters/swap)
endif()

if(OZD_BUILD_EXAMPLES)
  ozd_expect(Example.OneLineSwap "x = 7" one_line_swap)
  ozd_expect(Example.MinimizeLambda "x = 2, 4\n" minimize_lambda)
  ozd_expect(Example.L1CurveFit "m = 0.3, c = 0.1\n" l1_curve_fit)
  ozd_expect(Example.TotalVariation " CONVERGENCE\nlevels = 1, 5, 1\n" total_variation)
  ozd_expect(Example.RoundedSimulator "speed = 25, drag = 0.02\n" rounded_simulator)
  ozd_expect(Example.PoseOnManifold "angle = 1.2, translation = +1 +-2 0.5\n" pose_on_manifold)
  ozd_expect(Example.MixedProblem "position = 3 4\n" mixed_problem)
  ozd_expect(Example.WrongJacobian
    "Range\n.*: negated.*replaced the derivatives of [^\n]*Range.*position = 3 4\n" wrong_jacobian)
  ozd_expect(Example.BlackBoxCamera "error = 0.0[0-3] pixels" black_box_camera)
  # Its table has the evaluations before the seconds. None may reach 4,000.
  set_property(TEST Example.BlackBoxCamera APPEND PROPERTY FAIL_REGULAR_EXPRESSION
               " ([4-9]|[0-9][0-9]+)[0-9][0-9][0-9] +[0-9]\\.[0-9]+e")
  ozd_expect(Example.ConstrainedDesign " CONVERGENCE.*radius = 4.948, height = 13\n" constrained_design)
  ozd_expect(Example.ErrorBars " CONVERGENCE.*rate = 0.40 \\+- 0.02[456]\n" error_bars)
  ozd_expect(Example.LabBench "target_cost.*temperature = 37.0, pH = 6.5\n" lab_bench)
  ozd_add_gtest(ozd_demo_test examples/ozd_demo_test.cc)
  target_compile_definitions(ozd_demo_test PRIVATE OZD_DEMO="$<TARGET_FILE:ozd_demo>")
  add_test(NAME OzdDemo COMMAND ozd_demo_test)
  ozd_add_gtest(ozd_paper_test examples/ozd_paper_test.cc)
  target_compile_definitions(ozd_paper_test PRIVATE OZD_PAPER="$<TARGET_FILE:ozd_paper>")
  add_test(NAME OzdPaper COMMAND ozd_paper_test)
endif()

add_subdirectory(release)
add_subdirectory(same)
add_subdirectory(benchmarks/agreement)
add_subdirectory(benchmarks/disguises)
add_subdirectory(benchmarks/kinks)
if(OZD_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()

# The scripts here compile these in projects of their own. Listing them gives
# clang-tidy and editors their flags.
if(TARGET ozd_mpi)
  add_library(ozd_script_sources OBJECT EXCLUDE_FROM_ALL
    ceres_examples/make_pose_graph.cc consumer/host.cc consumer/on_mpi.cc consumer/vectors.cc)
  target_link_libraries(ozd_script_sources PRIVATE ozd::mpi)
endif()
