# What the users of each release have written must go on working. Add to these
# lists with a release, and change nothing in them. tests/consumer is their
# CMake project.

foreach(name OZD_BUILD_TESTS OZD_BUILD_EXAMPLES OZD_BUILD_TOOLS OZD_BUILD_BENCHMARKS
        OZD_WITH_MPI OZD_INSTALL)
  get_property(type CACHE ${name} PROPERTY TYPE)
  if(NOT type STREQUAL BOOL)
    message(SEND_ERROR "The released option ${name} is gone.")
  endif()
endforeach()

if(OZD_BUILD_EXAMPLES)
  # The tests named Example build and run these files. Before one is edited, its
  # released text moves to examples/ here, and is built like fit_circuit.cc.
  add_test(NAME Release.ExamplesAreUnchanged
    COMMAND sha256sum --check ${CMAKE_CURRENT_SOURCE_DIR}/examples.sha256
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  add_executable(fit_circuit examples/fit_circuit.cc)
  target_link_libraries(fit_circuit PRIVATE ozd::ozd)
  ozd_expect(Release.FitCircuit "R = 220 ohms, C = 470 nF"
    fit_circuit ${CMAKE_CURRENT_SOURCE_DIR}/examples/band_pass.sh)
endif()

if(OZD_BUILD_EXAMPLES AND TARGET ozd_minimize)
  add_test(NAME Release.Flags
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/flags.sh $<TARGET_FILE_DIR:ozd_minimize>)
  add_test(NAME Release.FlagsAndJournalOf0.2
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/flags_0.2.sh $<TARGET_FILE_DIR:ozd_minimize>)
endif()
