add_library(ozd_families STATIC geometry_families.cc instance.cc program.cc signal_families.cc)
target_link_libraries(ozd_families PUBLIC ozd_program_support)
ozd_compile_together(ozd_families families ".")

add_executable(ozd_agreement judge.cc ozd_agreement.cc trial.cc)
target_link_libraries(ozd_agreement PRIVATE ozd_families)
ozd_compile_together(ozd_agreement agreement ".")

add_executable(ozd_derivatives ozd_derivatives.cc plant.cc)
target_link_libraries(ozd_derivatives PRIVATE ozd_families)
ozd_compile_together(ozd_derivatives derivatives ".")
