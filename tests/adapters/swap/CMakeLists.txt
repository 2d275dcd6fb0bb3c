add_library(plain_ceres OBJECT plain_ceres_program.cc)
target_include_directories(plain_ceres PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(plain_ceres PUBLIC Ceres::ceres)
add_executable(plain_ceres_wrapped)
target_link_libraries(plain_ceres_wrapped PRIVATE plain_ceres ozd::swap)
set(with_flags ${CMAKE_COMMAND} -E env)
set(wrapped $<TARGET_FILE:plain_ceres_wrapped>)
ozd_expect(Swap.Linked "stairs 7 7: O-ZD" ${wrapped})
ozd_expect(Swap.TakesFlags "stairs 0 0: .*max_num_evaluations = 2 "
  ${with_flags} OZD_FLAGS=--max_num_evaluations=2 ${wrapped})
ozd_expect(Swap.RejectsBadFlags "stairs 0 0: .*OZD_FLAGS.*--sed"
  ${with_flags} OZD_FLAGS=--sed=2 ${wrapped})
add_library(many_calls OBJECT many_calls_program.cc)
target_include_directories(many_calls PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(many_calls PUBLIC Ceres::ceres)
add_executable(many_calls_wrapped)
target_link_libraries(many_calls_wrapped PRIVATE many_calls ozd::swap)
add_executable(many_calls_plain)
target_link_libraries(many_calls_plain PRIVATE many_calls Threads::Threads)
ozd_add_gtest(ozd_swap_test
  swap_flags_test.cc swapped_solve_test.cc)
target_link_libraries(ozd_swap_test PRIVATE ozd::swap)
target_compile_definitions(ozd_swap_test PRIVATE
  OZD_PLAIN="$<TARGET_FILE:many_calls_plain>" OZD_LINKED="$<TARGET_FILE:many_calls_wrapped>")
add_dependencies(ozd_swap_test many_calls_plain many_calls_wrapped)
add_test(NAME Swap.Calls COMMAND ozd_swap_test --gtest_filter=-Preloaded*)
if(TARGET ozd_preload)
  get_target_property(shared_ceres ozd_preload_core OZD_SHARED_CERES)
  add_executable(plain_ceres_shared $<TARGET_OBJECTS:plain_ceres>)
  target_link_libraries(plain_ceres_shared PRIVATE ${shared_ceres})
  ozd_expect(Swap.NotPreloaded "stairs 0 0: Gradient" plain_ceres_shared)
  ozd_expect(Swap.Preloaded "stairs 7 7: O-ZD"
    ${with_flags} LD_PRELOAD=$<TARGET_FILE:ozd_preload> $<TARGET_FILE:plain_ceres_shared>)
  add_executable(many_calls_shared $<TARGET_OBJECTS:many_calls>)
  target_link_libraries(many_calls_shared PRIVATE ${shared_ceres} Threads::Threads)
  add_library(other_ceres SHARED other_ceres.cc)
  target_include_directories(other_ceres PRIVATE
    $<TARGET_PROPERTY:plain_ceres,INCLUDE_DIRECTORIES>)
  target_compile_definitions(other_ceres PRIVATE
    $<TARGET_PROPERTY:plain_ceres,COMPILE_DEFINITIONS>)
  set_target_properties(other_ceres PROPERTIES OUTPUT_NAME ceres VERSION 1.14.0 SOVERSION 1
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/other_ceres)
  add_executable(plain_ceres_other $<TARGET_OBJECTS:plain_ceres>)
  target_link_libraries(plain_ceres_other PRIVATE other_ceres ${shared_ceres})
  target_compile_definitions(ozd_swap_test PRIVATE
    OZD_SHARED="$<TARGET_FILE:many_calls_shared>" OZD_PRELOAD="$<TARGET_FILE:ozd_preload>"
    OZD_OTHER="$<TARGET_FILE:plain_ceres_other>"
    $<$<STREQUAL:$<TARGET_PROPERTY:Ceres::ceres,TYPE>,STATIC_LIBRARY>:OZD_PLAIN_IS_STATIC>)
  add_test(NAME Swap.PreloadedCalls COMMAND ozd_swap_test --gtest_filter=Preloaded*)
endif()
