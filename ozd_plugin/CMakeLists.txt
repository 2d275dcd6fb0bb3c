# Objects, because they go both into libozd.a and into libozd_preload.so, which
# link different Ceres libraries.
add_library(ozd_plugin OBJECT
  core/dispatcher.cc
  core/domain.cc
  core/evaluator.cc
  core/progress.cc
  core/settings.cc
  core/sparsity.cc
  core/summary.cc
  core/text.cc
  core/workers.cc
  journal/format.cc
  journal/journal.cc
  linear/block_jacobian.cc
  linear/elimination.cc
  linear/normal_equations.cc
  linear/reduced_system.cc
  minimize.cc
  minimizer.cc
  paper/assumptions.cc
  paper/corollary.cc
  paper/paper_rule.cc
  paper/schedule.cc
  probing/block_probe.cc
  probing/box_warp.cc
  probing/gradient_probe.cc
  probing/local_jacobian.cc
  probing/samplers.cc
  probing/stencil.cc
  rules/automatic_rule.cc
  rules/damped_model.cc
  rules/damped_phase.cc
  rules/descent.cc
  rules/dilation_phase.cc
  rules/frame.cc
  rules/line_search.cc
  rules/newton_frame_phase.cc
  rules/plan.cc
  rules/quasi_newton_phase.cc
  rules/residual_model.cc
  rules/residual_phase.cc
  rules/residual_prober.cc
  rules/root_evidence.cc
  rules/shape.cc
  rules/subgradient_phase.cc
  rules/trust_region.cc
  rules/trust_strategy.cc
  rules/wide_damped_phase.cc
  rules/wider_probe.cc
  survey/averaging.cc
  survey/axis_ladder.cc
  survey/fine_reach.cc
  survey/offsets.cc
  survey/roughness.cc
  survey/scales.cc
  survey/survey.cc)
target_compile_features(ozd_plugin PUBLIC cxx_std_17)
target_include_directories(ozd_plugin PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(ozd_plugin PUBLIC Eigen3::Eigen Threads::Threads)
