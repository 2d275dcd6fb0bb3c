add_library(ozd_disguised STATIC generator.cc instance.cc judge.cc trial.cc)
target_link_libraries(ozd_disguised PUBLIC ozd_program_support)
ozd_compile_together(ozd_disguised disguises ".")

add_executable(ozd_disguises ozd_disguises.cc)
target_link_libraries(ozd_disguises PRIVATE ozd_disguised)
