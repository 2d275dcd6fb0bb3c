# Objects, because they go both into libozd.a and into libozd_preload.so, which
# link different Ceres libraries.
add_library(ozd_plugin OBJECT
  ask_tell.cc
  constraints/bundle.cc
  constraints/choosing_rule.cc
  constraints/constrained_rule.cc
  constraints/feasibility.cc
  constraints/linearizer.cc
  constraints/penalty.cc
  constraints/sqp.cc
  constraints/step_model.cc
  control/automatic_rule.cc
  control/decision.cc
  control/descent.cc
  control/detours.cc
  control/exact_verdict.cc
  control/findings.cc
  control/noisy_verdict.cc
  control/plan.cc
  control/recovery.cc
  control/restarts.cc
  control/ruling.cc
  control/subproblem.cc
  control/surveyor.cc
  core/dispatcher.cc
  core/domain.cc
  core/evaluator.cc
  core/memory.cc
  core/progress.cc
  core/settings.cc
  core/sparsity.cc
  core/statistics.cc
  core/stop.cc
  core/summary.cc
  core/text.cc
  core/trace.cc
  core/workers.cc
  differences/block_probe.cc
  differences/box_warp.cc
  differences/estimator.cc
  differences/gradient_probe.cc
  differences/local_jacobian.cc
  differences/stencil.cc
  differences/wall_finder.cc
  eigen_alignment.cc
  grid/grid.cc
  grid/grid_gateway.cc
  grid/grid_rule.cc
  grid/valley.cc
  journal/format.cc
  journal/journal.cc
  loop.cc
  minimize.cc
  minimize_constrained.cc
  noise/averaging.cc
  noise/comparison.cc
  noise/reading.cc
  noise/ripples.cc
  noise/roughness.cc
  paper/assumptions.cc
  paper/corollary.cc
  paper/paper_rule.cc
  paper/schedule.cc
  phases/least_squares/averaged_phase.cc
  phases/least_squares/gauss_newton_phase.cc
  phases/least_squares/levenberg_marquardt_phase.cc
  phases/least_squares/residual_model.cc
  phases/least_squares/residual_prober.cc
  phases/least_squares/salvage.cc
  phases/least_squares/wide_levenberg_marquardt_phase.cc
  phases/line_search.cc
  phases/recovery/cma_es_phase.cc
  phases/recovery/cma_es_run.cc
  phases/recovery/wall_approach.cc
  phases/recovery/wall_phase.cc
  phases/scalar/fitted_phase.cc
  phases/scalar/frame.cc
  phases/scalar/lbfgs_phase.cc
  phases/scalar/newton_frame_phase.cc
  phases/scalar/newton_phase.cc
  phases/scalar/r_algorithm_phase.cc
  phases/scalar/subgradient_phase.cc
  phases/search.cc
  steps/cma_es.cc
  steps/damped_model.cc
  steps/decompositions.cc
  steps/elastic_step.cc
  steps/fitted_model.cc
  steps/interior_point.cc
  steps/linear/block_jacobian.cc
  steps/linear/elimination.cc
  steps/linear/normal_equations.cc
  steps/linear/rank.cc
  steps/linear/reduced_system.cc
  steps/quadratic.cc
  steps/root_evidence.cc
  steps/samplers.cc
  steps/shape.cc
  steps/trust_region.cc
  steps/trust_strategy.cc
  survey/axis_ladder.cc
  survey/axis_side.cc
  survey/fine_reach.cc
  survey/jacobian_prober.cc
  survey/precise_jacobian.cc
  survey/scales.cc
  survey/survey.cc
  target.cc
  task.cc)
target_compile_features(ozd_plugin PUBLIC cxx_std_17)
target_include_directories(ozd_plugin PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(ozd_plugin PUBLIC Eigen3::Eigen Threads::Threads)
ozd_compile_together(ozd_plugin base ".")  # All that no later line takes.
ozd_compile_together(ozd_plugin steps "^steps/")
ozd_compile_together(ozd_plugin linear "^steps/(linear/|decompositions)")
ozd_compile_together(ozd_plugin phases "^(phases|control)/")
ozd_compile_together(ozd_plugin constraints "^(constraints|grid)/")
