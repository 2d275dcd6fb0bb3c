find_package(GTest REQUIRED)
include(GoogleTest)

add_library(ozd_test_support STATIC support/bundle_scene.cc)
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
    adapters/ceres/no_harm_test.cc
    adapters/ceres/sparse_kinds_test.cc
    adapters/derivatives/check_derivatives_test.cc
    adapters/flags/option_flags_test.cc
    adapters/program/output_test.cc
    ozd_plugin/control/automatic_rule_test.cc
    ozd_plugin/control/decision_test.cc
    ozd_plugin/control/hard_kinds_test.cc
    ozd_plugin/control/stopping_test.cc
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
    ozd_plugin/steps/steps_test.cc)
endif()
ozd_compile_together(ozd_tests method "^ozd_plugin/")
ozd_compile_together(ozd_tests parts "^ozd_plugin/(core|differences|noise|paper|phases|steps)/")
ozd_compile_together(ozd_tests adapters "^adapters/")
ozd_precompile(ozd_tests <ceres/ceres.h> <gmock/gmock.h>)
gtest_discover_tests(ozd_tests DISCOVERY_MODE PRE_TEST)

add_test(NAME Includes.PointOneWay COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/includes.sh)

# Open MPI, on this machine's loopback alone, with any number of cores.
set(mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_plm=isolated OMPI_MCA_pml=ob1
  OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_oob_tcp_if_include=lo)
if(TARGET ozd_mpi)
  add_executable(ozd_mpi_test adapters/mpi/mpi_test.cc)
  target_link_libraries(ozd_mpi_test PRIVATE ozd_test_support ozd::mpi GTest::gmock)
  add_test(NAME Mpi.FourRanks COMMAND ${MPIEXEC_EXECUTABLE} -n 4 $<TARGET_FILE:ozd_mpi_test>)
  set_tests_properties(Mpi.FourRanks PROPERTIES ENVIRONMENT "${mpi_environment}" TIMEOUT 120)
endif()

if(TARGET ozd_minimize)
  add_subdirectory(adapters/cli)
endif()

# The swap with no source edit.
add_library(plain_ceres OBJECT adapters/swap/plain_ceres_program.cc)
target_include_directories(plain_ceres PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(plain_ceres PUBLIC Ceres::ceres)
add_executable(plain_ceres_wrapped)
target_link_libraries(plain_ceres_wrapped PRIVATE plain_ceres ozd::swap)
set(with_flags ${CMAKE_COMMAND} -E env)
set(wrapped $<TARGET_FILE:plain_ceres_wrapped>)
ozd_expect(Swap.Linked "stairs 7 7: O-ZD" ${wrapped})
ozd_expect(Swap.TakesFlags "stairs 0 0: .*max_num_evaluations = 2 "
  ${with_flags} OZD_FLAGS=--max_num_evaluations=2 ${wrapped})
ozd_expect(Swap.RejectsBadFlags "stairs 0 0: .*OZD_FLAGS.*--sed"
  ${with_flags} OZD_FLAGS=--sed=2 ${wrapped})
add_library(many_calls OBJECT adapters/swap/many_calls_program.cc)
target_include_directories(many_calls PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(many_calls PUBLIC Ceres::ceres)
add_executable(many_calls_wrapped)
target_link_libraries(many_calls_wrapped PRIVATE many_calls ozd::swap)
add_executable(many_calls_plain)
target_link_libraries(many_calls_plain PRIVATE many_calls Threads::Threads)
ozd_add_gtest(ozd_swap_test
  adapters/swap/swap_flags_test.cc adapters/swap/swapped_solve_test.cc)
target_link_libraries(ozd_swap_test PRIVATE ozd::swap)
target_compile_definitions(ozd_swap_test PRIVATE
  OZD_PLAIN="$<TARGET_FILE:many_calls_plain>" OZD_LINKED="$<TARGET_FILE:many_calls_wrapped>")
add_dependencies(ozd_swap_test many_calls_plain many_calls_wrapped)
add_test(NAME Swap.Calls COMMAND ozd_swap_test --gtest_filter=-Preloaded*)
if(TARGET ozd_preload)
  add_executable(plain_ceres_shared $<TARGET_OBJECTS:plain_ceres>)
  target_link_libraries(plain_ceres_shared PRIVATE ${OZD_SHARED_CERES})
  ozd_expect(Swap.NotPreloaded "stairs 0 0: Gradient" plain_ceres_shared)
  ozd_expect(Swap.Preloaded "stairs 7 7: O-ZD"
    ${with_flags} LD_PRELOAD=$<TARGET_FILE:ozd_preload> $<TARGET_FILE:plain_ceres_shared>)
  add_executable(many_calls_shared $<TARGET_OBJECTS:many_calls>)
  target_link_libraries(many_calls_shared PRIVATE ${OZD_SHARED_CERES} Threads::Threads)
  add_library(other_ceres SHARED adapters/swap/other_ceres.cc)
  target_include_directories(other_ceres PRIVATE
    $<TARGET_PROPERTY:plain_ceres,INCLUDE_DIRECTORIES>)
  set_target_properties(other_ceres PROPERTIES OUTPUT_NAME ceres VERSION 1.14.0 SOVERSION 1
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/other_ceres)
  add_executable(plain_ceres_other $<TARGET_OBJECTS:plain_ceres>)
  target_link_libraries(plain_ceres_other PRIVATE other_ceres ${OZD_SHARED_CERES})
  target_compile_definitions(ozd_swap_test PRIVATE
    OZD_SHARED="$<TARGET_FILE:many_calls_shared>" OZD_PRELOAD="$<TARGET_FILE:ozd_preload>"
    OZD_OTHER="$<TARGET_FILE:plain_ceres_other>"
    $<$<STREQUAL:$<TARGET_PROPERTY:Ceres::ceres,TYPE>,STATIC_LIBRARY>:OZD_PLAIN_IS_STATIC>)
  add_test(NAME Swap.PreloadedCalls COMMAND ozd_swap_test --gtest_filter=Preloaded*)
endif()

if(OZD_BUILD_EXAMPLES)
  ozd_expect(Example.OneLineSwap "x = 7" one_line_swap)
  ozd_expect(Example.MinimizeLambda "x = 2, 4\n" minimize_lambda)
  ozd_expect(Example.L1CurveFit "m = 0.3, c = 0.1\n" l1_curve_fit)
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
  ozd_expect(Example.ErrorBars " CONVERGENCE.*rate = 0.40 \\+- 0.02\n" error_bars)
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
if(OZD_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()

# The scripts here compile these in projects of their own. Listing them gives
# clang-tidy and editors their flags.
if(TARGET ozd_mpi)
  add_library(ozd_script_sources OBJECT EXCLUDE_FROM_ALL
    ceres_examples/make_pose_graph.cc consumer/on_mpi.cc consumer/vectors.cc)
  target_link_libraries(ozd_script_sources PRIVATE ozd::mpi)
endif()
