add_executable(ozd_refute descent.cc draw.cc models.cc ozd_refute.cc program.cc trial.cc)
target_link_libraries(ozd_refute PRIVATE ozd_program_support)
ozd_compile_together(ozd_refute refute "^(descent|draw|models|program|trial)")
