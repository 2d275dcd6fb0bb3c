foreach(name black_box_camera constrained_design error_bars l1_curve_fit lab_bench
        minimize_lambda mixed_problem one_line_swap pose_on_manifold rounded_simulator
        total_variation wrong_jacobian)
  add_executable(${name} ${name}.cc)
  target_link_libraries(${name} PRIVATE ozd::ozd)
endforeach()

add_executable(ozd_demo demo/denoising.cc demo/ozd_demo.cc demo/problems.cc)
target_link_libraries(ozd_demo PRIVATE ozd_program_support)
ozd_compile_together(ozd_demo demo ".")

add_executable(ozd_paper
  paper/experiments.cc paper/generation_time.cc paper/ozd_paper.cc paper/study.cc)
target_link_libraries(ozd_paper PRIVATE ozd_program_support)
ozd_compile_together(ozd_paper paper ".")
