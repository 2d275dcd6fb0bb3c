# Objects, because they go both into libozd.a and into libozd_preload.so, which
# link different Ceres libraries.
add_library(ozd_plugin OBJECT
  core/dispatcher.cc
  core/domain.cc
  core/evaluator.cc
  core/progress.cc
  core/settings.cc
  core/summary.cc
  core/text.cc
  core/workers.cc
  journal/format.cc
  journal/journal.cc
  minimize.cc
  minimizer.cc
  paper/assumptions.cc
  paper/corollary.cc
  paper/paper_rule.cc
  paper/schedule.cc
  probing/averaging.cc
  probing/box_warp.cc
  probing/gradient_probe.cc
  probing/local_jacobian.cc
  probing/offsets.cc
  probing/roughness.cc
  probing/samplers.cc
  probing/scales.cc
  probing/stencil.cc
  rules/automatic_rule.cc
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
  rules/subgradient_phase.cc
  rules/trust_region.cc
  rules/wider_probe.cc
  sparse/block_jacobian.cc
  sparse/sparse_prober.cc
  sparse/sparsity.cc
  sparse/term_noise.cc)
target_compile_features(ozd_plugin PUBLIC cxx_std_17)
target_include_directories(ozd_plugin PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(ozd_plugin PUBLIC Eigen3::Eigen Threads::Threads)
