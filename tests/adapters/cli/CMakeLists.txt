find_package(nlohmann_json REQUIRED)
ozd_add_gtest(ozd_minimize_test ozd_minimize_test.cc parts_test.cc studies_test.cc
  tables_test.cc templates_test.cc)
target_link_libraries(ozd_minimize_test PRIVATE ozd_minimize_parts nlohmann_json::nlohmann_json)
target_compile_definitions(ozd_minimize_test PRIVATE
  OZD_MINIMIZE="$<TARGET_FILE:ozd_minimize>"
  OZD_SOURCE="${PROJECT_SOURCE_DIR}"
  $<$<TARGET_EXISTS:ozd_mpi>:OZD_MPIEXEC="${MPIEXEC_EXECUTABLE}">)
ozd_compile_together(ozd_minimize_test tool ".")
add_dependencies(ozd_minimize_test ozd_minimize)
add_test(NAME OzdMinimize COMMAND ozd_minimize_test)
set_tests_properties(OzdMinimize PROPERTIES ENVIRONMENT "${mpi_environment}")
