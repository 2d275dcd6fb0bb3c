find_package(Pagmo REQUIRED)
find_path(NLOPT_INCLUDE_DIR nlopt.h REQUIRED)
find_library(NLOPT_LIBRARY NAMES nlopt_cxx nlopt REQUIRED)

add_library(ozd_quality STATIC
  quality/black_box.cc
  quality/black_box_pictures.cc
  quality/black_box_simulations.cc
  quality/bounded.cc
  quality/case.cc
  quality/cec2013.cc
  quality/ceres_solvers.cc
  quality/cmaes_solver.cc
  quality/error_bars.cc
  quality/floors.cc
  quality/held_out.cc
  quality/more_wild.cc
  quality/more_wild_functions.cc
  quality/nist.cc
  quality/nlopt_solvers.cc
  quality/nonsmooth.cc
  quality/oracle.cc
  quality/reports.cc
  quality/rugged.cc
  quality/solvers.cc
  quality/tally.cc)
target_include_directories(ozd_quality SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR})
target_link_libraries(ozd_quality PUBLIC ozd_program_support PRIVATE Pagmo::pagmo ${NLOPT_LIBRARY})
ozd_compile_together(ozd_quality quality ".")

add_executable(ozd_benchmark quality/ozd_benchmark.cc)
target_link_libraries(ozd_benchmark PRIVATE ozd_quality)

add_library(ozd_judged STATIC stopping/fits.cc stopping/suites.cc)
target_link_libraries(ozd_judged PUBLIC ozd_quality ozd_disguised)
ozd_compile_together(ozd_judged judged ".")

add_executable(ozd_stopping stopping/default_solvers.cc stopping/ozd_stopping.cc)
target_link_libraries(ozd_stopping PRIVATE ozd_judged)
ozd_compile_together(ozd_stopping stopping ".")

add_executable(ozd_constraints
  constraints/ozd_constraints.cc
  constraints/problems.cc
  constraints/solvers.cc
  constraints/trial.cc)
target_include_directories(ozd_constraints SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR})
target_link_libraries(ozd_constraints PRIVATE ozd_program_support Pagmo::pagmo ${NLOPT_LIBRARY})
ozd_compile_together(ozd_constraints constraints ".")

add_executable(ozd_refute
  refute/descent.cc
  refute/draw.cc
  refute/models.cc
  refute/ozd_refute.cc
  refute/peers.cc
  refute/program.cc
  refute/trial.cc)
target_include_directories(ozd_refute SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR})
target_link_libraries(ozd_refute PRIVATE ozd_program_support ${NLOPT_LIBRARY})
ozd_compile_together(ozd_refute refute "^refute/(descent|draw|models|peers|program|trial)")

add_executable(ozd_speed
  speed/batches.cc
  speed/bundle_adjustment.cc
  speed/checked.cc speed/checked_kinds.cc
  speed/dense_costs.cc
  speed/limits.cc
  speed/measure.cc
  speed/ozd_speed.cc
  speed/pose_graph.cc
  speed/side_by_side.cc
  speed/sliding_window.cc
  speed/tiny_solves.cc)
target_link_libraries(ozd_speed PRIVATE ozd_test_support ozd_judged)
ozd_compile_together(ozd_speed speed ".")
