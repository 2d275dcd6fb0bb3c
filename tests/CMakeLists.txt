add_library(ozd_test_support STATIC support/bundle_scene.cc)
target_link_libraries(ozd_test_support PUBLIC ozd_program_support)

if(OZD_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
