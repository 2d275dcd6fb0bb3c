add_executable(ozd_kinks ozd_kinks.cc scalars.cc)
target_link_libraries(ozd_kinks PRIVATE ozd_test_support)
