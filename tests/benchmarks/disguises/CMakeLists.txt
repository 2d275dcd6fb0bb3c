add_executable(ozd_disguises
  generator.cc
  instance.cc
  judge.cc
  ozd_disguises.cc
  trial.cc)
target_link_libraries(ozd_disguises PRIVATE ozd_program_support)
ozd_compile_together(ozd_disguises disguises ".")
