add_executable(ozd_agreement
  geometry_families.cc
  instance.cc
  judge.cc
  ozd_agreement.cc
  signal_families.cc
  trial.cc)
target_link_libraries(ozd_agreement PRIVATE ozd_program_support)
